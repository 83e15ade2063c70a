import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { ApiClient, type Transport } from "./api-client.ts";

const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])$/;
const TIMEOUT_MS = 60_000;

export function clientAt(endpoint: string): ApiClient {
  const base = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!base || !(base.protocol === "https:" || (base.protocol === "http:" && LOOPBACK.test(base.hostname)))) {
    throw new LambentError(
      "usage",
      `The endpoint must be an https:// URL, or http:// on this machine, not ${endpoint}.`,
    );
  }
  return new ApiClient(httpTransport(base), base.origin);
}

/** Requests are signed, except to the dev server, which needs no AWS account. */
function httpTransport(base: URL): Transport {
  const signer =
    base.protocol === "https:" ? import("./signer.ts").then(({ signerFor }) => signerFor(base)) : undefined;
  return async (request) => {
    const url = new URL(base.origin + base.pathname.replace(/\/$/, "") + request.path);
    const headers = signer ? await (await signer)(url, request) : request.headers;
    const { method, body } = request;
    const response = await fetch(url, {
      method,
      headers,
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    // Read here, so that a body that breaks off is retried too.
    return new Response(await response.arrayBuffer(), response);
  };
}
