import { to as copyTo } from "pg-copy-streams";
import { bound, type Client, rowsOf } from "./database.ts";
import { escaped } from "./formatting.ts";

const NEWLINE = 10;
const CHUNK_BYTES = 128 << 10;
const FETCH_BYTES = 2 << 20;

/** The rows of a SELECT in COPY's text format, in chunks of whole lines. It needs a transaction. */
export function chunksOf(client: Client, sql: string, params: unknown[]): AsyncIterable<Uint8Array> {
  return params.length === 0 ? copied(client, sql) : fetched(client, sql, params);
}

async function* copied(client: Client, sql: string): AsyncIterable<Uint8Array> {
  let [pieces, size]: [Buffer[], number] = [[], 0];
  // A reader that stops early ends the connection, and the stream then reports that to nobody.
  const stream = client.query(copyTo(`COPY (${sql}) TO STDOUT`)).on("error", () => {});
  for await (const piece of stream as AsyncIterable<Buffer>) {
    const end = size + piece.length < CHUNK_BYTES ? 0 : piece.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      yield Buffer.concat([...pieces, piece.subarray(0, end)]);
      [pieces, size] = [[], 0];
    }
    pieces.push(piece.subarray(end));
    size += piece.length - end;
  }
  if (size > 0) yield Buffer.concat(pieces);
}

/** COPY takes no parameters, and a cursor does. */
async function* fetched(client: Client, sql: string, params: unknown[]): AsyncIterable<Uint8Array> {
  await client.query(bound(`DECLARE lambent_rows NO SCROLL CURSOR FOR ${sql}`, params));
  for (let count = 16; ; ) {
    const rows = await rowsOf(client, `FETCH ${count} FROM lambent_rows`);
    let [text, size] = ["", 0];
    for (const row of rows) {
      text += `${row.map((value) => (value === null ? "\\N" : escaped(value))).join("\t")}\n`;
      if (text.length < CHUNK_BYTES && row !== rows.at(-1)) continue;
      size += text.length;
      yield Buffer.from(text);
      text = "";
    }
    if (rows.length < count) return;
    count = Math.min(count * 4, Math.ceil((count * FETCH_BYTES) / size));
  }
}
