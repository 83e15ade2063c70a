import { setTimeout } from "node:timers/promises";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type {
  AttemptsAnswer,
  Backfilled,
  CataloguePage,
  JobDetail,
  JobsPage,
  LogsPage,
  ServiceInfo,
  StateAnswer,
  SubmitBody,
} from "../../core/service/api/schemas.ts";

export interface ApiRequest {
  method: "GET" | "POST";
  /** With its query. */
  path: string;
  headers?: Record<string, string>;
  body?: string;
}

export type Transport = (request: ApiRequest) => Promise<Response>;

const LONGEST_PAUSE_MS = 5000;
/** Workers may be using all of an account's concurrency, which leaves none for the API until a stage ends. */
const THROTTLED_PATIENCE_MS = 15 * 60_000;
const ATTEMPTS = { unproven: 3, proven: 12 };
const FORBIDDEN =
  "The endpoint refused the request. Your AWS identity needs lambda:InvokeFunctionUrl and lambda:InvokeFunction on the API function.";

/** Calls the HTTP API. Every call is safe to repeat, so faults that may pass are retried. */
export class ApiClient {
  /** Once the endpoint has answered, silence is an outage to wait out and not a wrong address. */
  private proven = false;
  private about?: ServiceInfo;

  constructor(
    private readonly transport: Transport,
    readonly address: string,
  ) {}

  async service(): Promise<ServiceInfo> {
    this.about ??= await this.get<ServiceInfo>("/service");
    return this.about;
  }

  jobs(limit: number, cursor?: string): Promise<JobsPage> {
    return this.get(`/jobs?limit=${limit}${cursor ? `&cursor=${cursor}` : ""}`);
  }

  job(id: string): Promise<JobDetail> {
    return this.get(`/jobs/${id}`);
  }

  logs(id: string, cursor?: string): Promise<LogsPage> {
    return this.get(`/jobs/${id}/logs${cursor ? `?cursor=${cursor}` : ""}`);
  }

  attempts(id: string, cursor: string): Promise<AttemptsAnswer> {
    return this.get(`/jobs/${id}/attempts?cursor=${cursor}`);
  }

  async submit(body: SubmitBody, key: string = crypto.randomUUID()): Promise<string> {
    const headers = { "content-type": "application/json", "idempotency-key": key };
    const response = await this.send({ method: "POST", path: "/jobs", headers, body: JSON.stringify(body) });
    return ((await response.json()) as { id: string }).id;
  }

  async catalogue(): Promise<CataloguePage["jobs"]> {
    const pages = [await this.get<CataloguePage>("/catalogue")];
    for (let { next } = pages[0]; next; next = pages[pages.length - 1].next)
      pages.push(await this.get(`/catalogue?cursor=${encodeURIComponent(next)}`));
    return pages.flatMap(({ jobs }) => jobs);
  }

  state(job: string): Promise<StateAnswer> {
    return this.get(`/catalogue/${encodeURIComponent(job)}/state`);
  }

  async backfill(job: string, schedule: string, time: number): Promise<Backfilled> {
    const body = JSON.stringify({ schedule, scheduledAt: new Date(time).toISOString() });
    const response = await this.send({
      method: "POST",
      path: `/catalogue/${job}/backfill`,
      headers: { "content-type": "application/json" },
      body,
    });
    return response.json() as Promise<Backfilled>;
  }

  async tell(id: string, verb: "cancel" | "resume"): Promise<void> {
    await this.send({ method: "POST", path: `/jobs/${id}/${verb}` });
  }

  /** As the job wrote it, since parsing would round its long integers. */
  async result(id: string): Promise<string> {
    const pieces: Buffer[] = [];
    for (let read = 0, size = 1; read < size; read += pieces[pieces.length - 1].length) {
      const response = await this.send({
        method: "GET",
        path: `/jobs/${id}/result`,
        headers: { range: `bytes=${read}-` },
      });
      size = Number(response.headers.get("content-range")?.split("/")[1]);
      pieces.push(Buffer.from(await response.arrayBuffer()));
    }
    return Buffer.concat(pieces).toString();
  }

  /** Sends a request once, for a caller that retries by itself. Rejects if the answer is not the API's own. */
  async relay(request: ApiRequest): Promise<Response> {
    const answer = await this.transport(request).catch((error: Error) => {
      throw error.name === "LambentError" ? error : this.unanswered(error);
    });
    if (answer.ok || (await messageOf(answer.clone()))) return answer;
    throw answer.status === 403 ? new LambentError("input", FORBIDDEN) : this.unanswered(`HTTP ${answer.status}`);
  }

  private unanswered(cause: Error | string): LambentError {
    const why = cause instanceof Error ? ((cause.cause as Error | undefined) ?? cause).message : cause;
    return new LambentError(
      "input",
      `The request to ${this.address} failed (${why}). Check the endpoint, and that it is up.`,
    );
  }

  private async get<T>(path: string): Promise<T> {
    return (await this.send({ method: "GET", path })).json() as Promise<T>;
  }

  private async send(request: ApiRequest): Promise<Response> {
    const began = Date.now();
    for (let attempt = 1; ; attempt++) {
      const answer = await this.transport(request).catch((error: Error) =>
        error.name === "LambentError" ? Promise.reject(error) : error,
      );
      if (answer instanceof Response && answer.ok) {
        this.proven = true;
        return answer;
      }
      const status = answer instanceof Response ? answer.status : undefined;
      const said = answer instanceof Response ? await messageOf(answer) : undefined;
      if (status === 403 && !said) throw new LambentError("input", FORBIDDEN);
      if (status && status < 500 && said)
        throw new LambentError(status === 400 || status === 404 ? "usage" : "invalid", said);
      const patient =
        status === 429
          ? Date.now() - began < THROTTLED_PATIENCE_MS
          : (status ?? 500) >= 500 && attempt < ATTEMPTS[this.proven ? "proven" : "unproven"];
      if (!patient) throw this.unanswered(answer instanceof Error ? answer : (said ?? `HTTP ${status}`));
      if (status === 429 && attempt === 5) console.error("Lambda has no room for the API just now. Waiting…");
      await setTimeout(Math.min(100 * 2 ** attempt, LONGEST_PAUSE_MS));
    }
  }
}

/** Undefined if the answer is not the API's own. */
async function messageOf(response: Response): Promise<string | undefined> {
  const body = (await response.json().catch(() => undefined)) as { error?: { message?: string } } | undefined;
  return body?.error?.message;
}
