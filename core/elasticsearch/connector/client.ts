import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Elastic from "@elastic/elasticsearch";
import { toJson } from "../../base/codec/json.ts";
import type { Host } from "../../base/ports/host.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { type Connection, withoutSecrets } from "./connection.ts";
import { explainFailure, Unavailable } from "./failures.ts";
import { RequestSigner } from "./signing.ts";

const CLIENT_PACKAGE = "@elastic/elasticsearch";

type Sent = Parameters<Elastic.HttpConnection["request"]>;

interface Request {
  query?: Record<string, string | number | boolean | undefined>;
  /** Sent as JSON, bigints digit for digit. */
  body?: object;
  /** Lines of JSON, each with its newline. */
  ndjson?: string | Buffer;
  /** Statuses whose body is an answer, not an error. */
  ignore?: number[];
  timeoutMs?: number;
  /** Give 0 for a request that must not be sent twice. */
  retries?: number;
}

const texts = new WeakMap<object, string>();

/** An answer as the cluster wrote it. */
export function textOfAnswer(answer: object): string | undefined {
  return texts.get(answer);
}

/** Speaks to Elasticsearch 8 and 9 and to OpenSearch. Integers that a number cannot hold come back as bigints. */
export class SearchClient {
  private readonly client: Elastic.Client;
  private readonly signer?: RequestSigner;
  private readonly closing = new AbortController();

  /** `load` is the host's `require`: the package is large, so it is no part of the engine. */
  constructor(
    load: (name: string) => unknown,
    readonly connection: Connection,
  ) {
    const { Client, Serializer, Transport, HttpConnection, ClusterConnectionPool } = load(
      CLIENT_PACKAGE,
    ) as typeof Elastic;
    const { urls, auth, ca, headers, aws } = connection;
    const signer = aws && new RequestSigner(load, aws);
    this.signer = signer;
    setMaxListeners(0, this.closing.signal);
    // Each client starts at another node, or every task's first request would go to the same one.
    const first = Math.floor(Math.random() * urls.length);
    this.client = new Client({
      nodes: [...new Set([...urls.slice(first), ...urls.slice(0, first)])],
      auth,
      tls: ca === undefined ? undefined : { ca },
      maxRetries: 0,
      resurrectStrategy: "optimistic",
      ConnectionPool: ClusterConnectionPool,
      Connection: class extends HttpConnection {
        constructor(options: ConstructorParameters<typeof HttpConnection>[0]) {
          // Here they stay out of the package's debug log.
          super({ ...options, headers: { ...options.headers, ...headers } });
        }

        // The answer is whichever of the overloads' was asked for.
        override async request(params: Sent[0], options: object): Promise<never> {
          const send = (all: Sent[0]): Promise<never> => super.request(all, options as Sent[1]) as Promise<never>;
          if (!signer) return send(params);
          const url = new URL(`${this.url.href.replace(/\/$/, "")}${params.path}?${params.querystring ?? ""}`);
          const signed = await signer.sign(
            params.method,
            url,
            (params.body ?? undefined) as string | Buffer | undefined,
          );
          return send({ ...params, headers: { ...params.headers, ...signed } });
        }
      },
      Serializer: class extends Serializer {
        override serialize = toJson;
        override deserialize = <T>(json: string): T => {
          const answer = parseJson(json) as T & object;
          if (Object(answer) === answer) texts.set(answer, json);
          return answer;
        };
      },
      Transport: class extends Transport {
        constructor(options: ConstructorParameters<typeof Transport>[0]) {
          // Version 8 refuses the media types of 9, and OpenSearch does not name itself Elasticsearch.
          super({ ...options, vendoredHeaders: undefined, productCheck: undefined });
        }
      },
    });
  }

  /** Throws a `Refusal` for what the cluster will never accept, and `Unavailable` once the retries are used up. */
  request<T = unknown>(method: string, path: string, request: Request = {}): Promise<T> {
    return this.retrying(() => this.send<T>(method, path, request), request.retries);
  }

  /** Calls `attempt` again, after a growing pause, while it throws `Unavailable`. */
  async retrying<T>(attempt: () => Promise<T>, retries = this.connection.retries): Promise<T> {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof Unavailable) || failures >= retries) throw error;
        await this.pause(failures);
      }
    }
  }

  /** From about 0.1 s, doubling up to 10 s. The jitter keeps tasks from coming back together. */
  pause(failures: number): Promise<void> {
    const ms = Math.min(100 * 2 ** failures, 10_000) * (0.75 + Math.random() / 2);
    return sleep(ms, undefined, { signal: this.closing.signal });
  }

  /** Makes a server's words fit to show. */
  readonly clean = (text: string): string => withoutSecrets(text, this.connection, this.signer?.secrets);

  /** Also ends the requests that are under way. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.client.close();
  }

  private async send<T>(method: string, path: string, { query, body, ndjson, ignore, timeoutMs }: Request): Promise<T> {
    const requestTimeout = timeoutMs ?? this.connection.timeoutMs;
    const params = { method, path, querystring: query, body, bulkBody: ndjson } as Elastic.TransportRequestParams;
    try {
      return await this.client.transport.request<T>(params, { ignore, requestTimeout, signal: this.closing.signal });
    } catch (error) {
      throw explainFailure(error as Error, `${method} ${path}`, this.connection, requestTimeout, this.clean);
    }
  }
}

/** An index, a pattern or an id as one part of a path. */
export function segment(name: string): string {
  return encodeURIComponent(name);
}

/** A client for the length of `use`. */
export async function withClient<T>(
  host: Pick<Host, "require">,
  connection: Connection,
  use: (client: SearchClient) => Promise<T>,
): Promise<T> {
  const client = new SearchClient((name) => host.require(name), connection);
  return use(client).finally(() => client.close());
}

/** A client for the length of a task. */
export function taskClient(task: Task, connection: Connection): SearchClient {
  const client = new SearchClient((name) => task.require(name), connection);
  task.defer(() => void client.close());
  return client;
}
