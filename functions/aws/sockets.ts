import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import type { Duplex } from "node:stream";

/** Node's agents have these, and its types leave them out. */
interface Pooling {
  addRequest(request: unknown, options: object): void;
  keepSocketAlive(socket: Duplex): boolean;
}

/**
 * Agents that hold at most `most` sockets for all hosts together. Node's own limit counts idle sockets and never closes
 * one, so by itself it would leave a request for one bucket waiting on the idle sockets of another.
 */
export function boundedAgents(most: number): { httpAgent: HttpAgent; httpsAgent: HttpsAgent } {
  const options = { keepAlive: true, maxSockets: most, maxTotalSockets: most };
  return { httpAgent: sharing(new HttpAgent(options)), httpsAgent: sharing(new HttpsAgent(options)) };
}

function sharing<A extends HttpAgent>(agent: A): A {
  const pool = agent as A & Pooling;
  const { addRequest, keepSocketAlive } = pool;
  pool.addRequest = (request, options) => {
    addRequest.call(pool, request, options);
    if (Object.keys(pool.requests).length === 0) return;
    Object.values(pool.freeSockets)
      .flat()
      .find((socket) => !socket?.destroyed)
      ?.destroy();
  };
  // It is asked only if no request waits for the socket's own host.
  pool.keepSocketAlive = (socket) => Object.keys(pool.requests).length === 0 && keepSocketAlive.call(pool, socket);
  return agent;
}
