import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { Refusal, refusalResponse } from "../../core/service/api/route.ts";

export interface LoopbackServer {
  port: number;
  close(): void;
}

export type Serve = (request: Request) => Response | Promise<Response>;

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** The header that shows a request to be another site's. Such a site may still link to the console. */
function foreignHeader({ headers, method, url }: Request, port: number): string | undefined {
  const [host, origin, site] = ["host", "origin", "sec-fetch-site"].map((name) => headers.get(name));
  if (!LOOPBACK_HOST.test(host ?? "")) return "Host";
  const own = [`localhost:${port}`, `127.0.0.1:${port}`, host].map((name) => `http://${name}`);
  if (origin !== null) return own.includes(origin) ? undefined : "Origin";
  // A browser sends no Origin for an image, a script or a frame.
  const isLink = method === "GET" && headers.get("sec-fetch-dest") === "document" && new URL(url).pathname === "/";
  return site?.endsWith("-site") && !isLink ? "Sec-Fetch-Site" : undefined;
}

/**
 * Serves on 127.0.0.1 alone. A web page can still reach that through its visitor's browser, by its own name or by
 * this one, so a request that names another host, or comes from another origin, is refused.
 */
export async function serveOnLoopback(port: number, serve: Serve): Promise<LoopbackServer> {
  const guarded: Serve = (request) => {
    const foreign = foreignHeader(request, bound);
    if (!foreign) return serve(request);
    const message = `The ${foreign} header is another site's. This server answers only as http://127.0.0.1:${bound}.`;
    return refusalResponse(new Refusal(403, message, foreign));
  };
  const server = createServer(getRequestListener(guarded, { overrideGlobalObjects: false })).listen(port, "127.0.0.1");
  await once(server, "listening").catch(({ code }) => {
    const why = code === "EADDRINUSE" ? "is in use" : `cannot be used (${code})`;
    throw new LambentError("usage", `Port ${port} ${why}. Choose another with --port.`);
  });
  const bound = (server.address() as AddressInfo).port;
  return { port: bound, close: () => server.close().closeAllConnections() };
}
