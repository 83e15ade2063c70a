import { type Exchange, forward, listen } from "../../support/proxy.ts";
import type { TestNode } from "../../support/search-node.ts";

type Reply = Awaited<ReturnType<typeof forward>>;

/** A node as a test sees it, without the connector: plain HTTP and plain text. */
export class Cluster {
  node: TestNode;
  private indices = 0;

  constructor(readonly target: string) {}

  get nodes(): string {
    return this.node.url;
  }

  async text(method: string, path: string, body?: object | string): Promise<string> {
    const text = typeof body === "object" ? JSON.stringify(body) : body;
    const reply = await fetch(this.nodes + path, {
      method,
      body: text,
      headers: { "content-type": "application/json" },
    });
    if (!reply.ok) throw new Error(await reply.text());
    return reply.text();
  }

  async json(method: string, path: string, body?: object | string) {
    return JSON.parse(await this.text(method, path, body));
  }

  get isOpenSearch(): boolean {
    return this.target.startsWith("opensearch");
  }

  name(): string {
    return `index-${this.indices++}`;
  }

  /** A new index with these documents, by id. A string is stored as it is. */
  async index(documents: Record<string, object | string> = {}, shards = 1, mappings = {}, index = this.name()) {
    await this.text("PUT", `/${index}`, {
      settings: { number_of_shards: shards, number_of_replicas: 0, "translog.durability": "async" },
      mappings,
    });
    const lines = Object.entries(documents).flatMap(([_id, source]) => [{ index: { _id } }, source]);
    const body = lines.map((line) => `${typeof line === "string" ? line : JSON.stringify(line)}\n`).join("");
    if (body && (await this.json("POST", `/${index}/_bulk?refresh=true`, body)).errors) throw new Error("not indexed");
    return index;
  }

  async documents(index: string) {
    const { hits } = await this.json("GET", `/${index}/_search?size=10000`);
    return Object.fromEntries(hits.hits.map(({ _id, _source }) => [_id, _source]));
  }

  /** Each document as "index id routing source", in order. */
  async placed(index: string) {
    await this.text("POST", `/${index}/_refresh`);
    const { hits } = await this.json("GET", `/${index}/_search?size=10000`);
    return hits.hits
      .map(({ _index, _id, _routing = "-", _source }) => `${_index} ${_id} ${_routing} ${JSON.stringify(_source)}`)
      .sort();
  }

  /** A proxy in front of the node. `fault` gives the reply, or undefined to cut the connection; `pass` asks the node. */
  proxy(fault: (exchange: Exchange, pass: (body?: string) => Promise<Reply>) => Promise<Reply | undefined> | Reply) {
    return listen(async (exchange) => {
      const pass = (text?: string) => {
        const body = text === undefined ? exchange.body : Buffer.from(text);
        const headers = { ...exchange.headers, "content-length": String(body.length) };
        return forward(this.nodes, { ...exchange, body, headers });
      };
      const reply = await fault(exchange, pass);
      if (!reply) return exchange.response.destroy();
      return exchange.response.writeHead(reply.status, { "content-type": "application/json" }).end(reply.body);
    });
  }
}

export function answer(status: number, body: object): Reply {
  return { status, headers: {}, body: Buffer.from(JSON.stringify(body)) };
}

/** `{ "0": { n: 0 }, "1": { n: 1 }, … }` */
export function numbered(count: number) {
  return Object.fromEntries(Array.from({ length: count }, (_, n) => [n, { n }]));
}
