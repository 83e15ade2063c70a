import { buffer } from "node:stream/consumers";
import { toJson } from "../../../base/codec/json.ts";
import { parseJson } from "../../../files/formats/json/parse.ts";
import { type Cause, reasonOf } from "../../connector/failures.ts";

/** A node's answer that is not a success. */
export class NodeError extends Error {
  constructor(
    readonly status: number,
    readonly reason: string,
    call: string,
  ) {
    super(`The building node answered ${call} with ${status}: ${reason}`);
  }
}

/** Calls a building node. It is on loopback and is ours, so there is nothing to retry, to time out or to keep secret. */
export class NodeApi {
  constructor(private readonly url: string) {}

  /** Bytes are sent as they are. */
  async call<T = unknown>(method: string, path: string, body?: object): Promise<T> {
    // Not at the top, where every process that loads the engine would wait for it.
    const { request } = await import("node:http");
    const bytes = body instanceof Uint8Array ? body : body && Buffer.from(toJson(body));
    const headers = bytes && { "content-type": "application/json", "content-length": bytes.length };
    return new Promise((resolve, reject) => {
      const sent = request(`${this.url}/${path}`, { method, headers }, (response) => {
        const answer = (content: Buffer): T => {
          const { statusCode: status = 0 } = response;
          const parsed = content.length > 0 ? parseJson(content.toString()) : {};
          if (status < 300) return parsed as T;
          throw new NodeError(status, reasonOf((parsed as { error?: Cause }).error), `${method} /${path}`);
        };
        buffer(response).then(answer).then(resolve, reject);
      });
      sent.on("error", reject).end(bytes);
    });
  }

  /** Waits until its shards have started. */
  async createIndex(name: string, body: object): Promise<void> {
    const path = `${encodeURIComponent(name)}?timeout=5m&wait_for_active_shards=1`;
    if ((await this.call<{ shards_acknowledged: boolean }>("PUT", path, body)).shards_acknowledged) return;
    const why = await this.call<{ unassigned_info?: { details?: string } }>("GET", "_cluster/allocation/explain");
    throw new NodeError(400, `a shard did not start: ${why.unassigned_info?.details?.slice(0, 500)}`, `PUT /${name}`);
  }

  async deleteIndex(name: string): Promise<void> {
    await this.call("DELETE", `${encodeURIComponent(name)}?ignore_unavailable=true`);
  }

  async mappingsOf(name: string): Promise<Record<string, unknown>> {
    const answer = await this.call<Record<string, { mappings: Record<string, unknown> }>>("GET", `${name}/_mapping`);
    return answer[name].mappings;
  }
}
