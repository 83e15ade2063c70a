import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { MAX_PARAMS_BYTES } from "../../core/engine/job/spec.ts";
import type { ApiClient, ApiRequest } from "../client/api-client.ts";
import { withConsole } from "./console-files.ts";
import { type LoopbackServer, serveOnLoopback } from "./loopback-server.ts";

const API_PATHS = ["/jobs/*", "/catalogue/*", "/service", "/openapi.json"];
/** Nothing else goes on, so the browser's cookies for this host stay here. */
const PASSED_HEADERS = ["content-type", "range", "idempotency-key"];

const failure = (status: number, message: string): Response => Response.json({ error: { message } }, { status });

/** Serves the console, and passes its calls of the API on to a deployment. */
export function startUiServer(api: ApiClient, port: number): Promise<LoopbackServer> {
  const app = new Hono();
  app.use(bodyLimit({ maxSize: MAX_PARAMS_BYTES, onError: () => failure(413, "The request is too long.") }));
  app.on(["GET", "POST"], API_PATHS, async ({ req }) => {
    const { pathname, search } = new URL(req.url);
    const answer = await api.relay({
      method: req.method as ApiRequest["method"],
      path: pathname + search,
      headers: Object.fromEntries(Object.entries(req.header()).filter(([name]) => PASSED_HEADERS.includes(name))),
      body: (await req.text()) || undefined,
    });
    const range = answer.headers.get("content-range");
    // Whatever the endpoint says it is, it must not become a page of this origin.
    const headers = { "content-type": "application/json", ...(range && { "content-range": range }) };
    return new Response(answer.body, { status: answer.status, headers });
  });
  app.notFound(({ req }) => failure(404, `There is no route ${req.method} ${req.path}.`));
  app.onError(({ message }) => failure(502, message));
  return serveOnLoopback(port, withConsole(app.fetch));
}
