import { once } from "node:events";
import { createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface Exchange {
  method: string;
  url: URL;
  headers: IncomingMessage["headers"];
  body: Buffer;
  response: ServerResponse;
}

/** A server on a loopback port, until the test ends. Answers its URL. */
export async function listen(handle: (exchange: Exchange) => unknown): Promise<string> {
  const server = createServer(async (incoming, response) => {
    const { method = "", url = "", headers } = incoming;
    const body = await buffer(incoming).catch(() => undefined);
    if (body) await handle({ method, url: new URL(url, "http://127.0.0.1"), headers, body, response });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Passes a request on to `upstream`, and gives the answer without sending it back. */
export async function forward(upstream: string, { method, url, headers, body }: Exchange) {
  const outgoing = request(upstream + url.pathname + url.search, { method, headers, agent: false }).end(body);
  const [answer] = (await once(outgoing, "response")) as [IncomingMessage];
  return { status: answer.statusCode as number, headers: answer.headers, body: await buffer(answer) };
}

export async function relay(upstream: string, exchange: Exchange): Promise<void> {
  const { status, headers, body } = await forward(upstream, exchange);
  exchange.response.writeHead(status, headers).end(body);
}

export function s3Error({ response }: Exchange, status: number, code: string): void {
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${code}</Message></Error>`);
}
