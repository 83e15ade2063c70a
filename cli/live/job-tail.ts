import { type Failure, renderFailure } from "../../core/base/errors/failure.ts";
import type { JobSummary } from "../../core/service/api/schemas.ts";
import type { ApiClient } from "../client/api-client.ts";
import { watch } from "../client/follow.ts";

const PAGE = 5;

/** Shows the logs and the ends of a deployment's jobs, from now on. */
export class JobTail {
  private seen?: Set<string>;
  private fault?: string;

  constructor(
    private readonly api: ApiClient,
    private readonly say: (line: string) => void,
  ) {}

  /** Never rejects. */
  async poll(): Promise<void> {
    try {
      const isFirst = !this.seen;
      const fresh = await this.unseen();
      this.seen ??= new Set();
      for (const job of fresh.reverse()) {
        this.seen.add(job.id);
        if (!isFirst || !job.endedAt) void this.follow(job);
      }
      this.fault = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.fault) this.say(`Jobs cannot be followed just now. ${message}`);
      this.fault = message;
    }
  }

  /** Newest first. It reads on for as long as a page ends in a job that is new. */
  private async unseen(): Promise<JobSummary[]> {
    const fresh: JobSummary[] = [];
    for (let cursor: string | undefined; ; ) {
      const { jobs, next } = await this.api.jobs(PAGE, cursor);
      fresh.push(...jobs.filter(({ id }) => !this.seen?.has(id)));
      if (!this.seen || !next || this.seen.has(next)) return fresh;
      cursor = next;
    }
  }

  private async follow({ id, job: name }: JobSummary): Promise<void> {
    const say = (text: string): void => this.say(text.replace(/^/gm, () => `[${name} ${id.slice(-4)}] `));
    say(`Job ${id}`);
    await watch(this.api, id, ({ source, text }) => say(source === "driver" ? text : `${source}: ${text}`)).then(
      ({ state, error }) => say(error ? `failed: ${renderFailure(error as Failure)}` : state),
      (error: Error) => say(`It cannot be followed further. ${error.message}`),
    );
  }
}
