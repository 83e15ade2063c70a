import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout } from "node:timers/promises";
import { seededRandom } from "../../core/base/stats/random.ts";
import { ASSUMED } from "../scale/model.ts";

export interface SlowS3 {
  url: string;
  /** Each request so far, in order of arrival. */
  seen: { at: number; method: string; path: string }[];
  close(): void;
}

/** A loopback proxy that holds each request for as long as S3 would take over it. */
export async function slowS3(upstream: string): Promise<SlowS3> {
  const [random, agent] = [seededRandom(1), new Agent({ keepAlive: true })];
  const seen: SlowS3["seen"] = [];
  const server = createServer(async (incoming, response) => {
    const { method = "", url: path = "", headers } = incoming;
    seen.push({ at: Date.now(), method, path });
    await setTimeout(random() < ASSUMED.slowShare ? ASSUMED.slowRequestMs : ASSUMED.requestMs);
    // A hedged request may have been dropped meanwhile.
    if (incoming.socket.destroyed) return;
    const outgoing = request(upstream + path, { method, headers, agent }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode as number, answer.headers)),
    );
    incoming.pipe(outgoing).on("error", () => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = (): void => {
    server.close().closeAllConnections();
    agent.destroy();
  };
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, seen, close };
}
