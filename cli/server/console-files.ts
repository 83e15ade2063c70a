import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DIST } from "../../local/installation.ts";
import type { Serve } from "./loopback-server.ts";

const FILES = new Map([
  ["/", ["index.html", "text/html"]],
  ["/console.js", ["console.js", "text/javascript"]],
  ["/console.css", ["console.css", "text/css"]],
  ["/icon.svg", ["icon.svg", "image/svg+xml"]],
]);

/** Its own files and API alone, no inline code, no string ever parsed as markup, and no page may frame it. */
const POLICY = [
  "default-src 'none'",
  ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
  ...["base-uri", "form-action", "frame-ancestors"].map((name) => `${name} 'none'`),
  "require-trusted-types-for 'script'",
].join("; ");

const HEADERS = {
  "content-security-policy": POLICY,
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

/** Serves the console's files beside an API. Its pages lie in the URL's fragment, so they hide none of the routes. */
export function withConsole(api: Serve): Serve {
  return async (request) => {
    const file = ["GET", "HEAD"].includes(request.method) && FILES.get(new URL(request.url).pathname);
    const response = file
      ? new Response(await readFile(join(DIST, "console", file[0])), {
          headers: { "content-type": `${file[1]}; charset=utf-8` },
        })
      : await api(request);
    for (const [name, value] of Object.entries(HEADERS)) response.headers.set(name, value);
    return response;
  };
}
