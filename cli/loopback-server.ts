import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { LambentError } from "../core/errors/lambent-error.ts";
import { Refusal, refusalResponse } from "../core/service/route.ts";

export interface LoopbackServer {
  port: number;
  close(): void;
}

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/**
 * Serves on 127.0.0.1 alone. A web page can still reach that through its visitor's browser, by its own name or by
 * this one, so a request that names another host, or comes from another origin, is refused.
 */
export async function serveOnLoopback(
  port: number,
  serve: (request: Request) => Response | Promise<Response>,
): Promise<LoopbackServer> {
  const guarded = (request: Request): Response | Promise<Response> => {
    const [host, origin] = [request.headers.get("host") ?? "", request.headers.get("origin")];
    const own = ["localhost", "127.0.0.1"].map((name) => `http://${name}:${bound}`);
    const foreign = !LOOPBACK_HOST.test(host)
      ? "Host"
      : origin !== null && ![...own, `http://${host}`].includes(origin) && "Origin";
    return foreign
      ? refusalResponse(new Refusal(403, `The ${foreign} header must name this server, as ${own[1]}.`, foreign))
      : serve(request);
  };
  const server = createServer(getRequestListener(guarded, { overrideGlobalObjects: false })).listen(port, "127.0.0.1");
  await once(server, "listening").catch(({ code }) => {
    const why = code === "EADDRINUSE" ? "is in use" : `cannot be used (${code})`;
    throw new LambentError("usage", `Port ${port} ${why}. Choose another with --port.`);
  });
  const bound = (server.address() as AddressInfo).port;
  return { port: bound, close: () => server.close().closeAllConnections() };
}
