import { Parser } from "saxen";
import type { Flow } from "../../../base/streams/flow.ts";
import { MAX_LINE_BYTES } from "../lines.ts";

/** Names come without their prefixes, which differ from one writer to the next. */
export interface XmlHandler {
  open?(name: string, attribute: (name: string) => string | undefined): void;
  /** `text` is what stood directly before the closing tag. */
  close?(name: string, text: string): void;
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
const local = (name: string): string => name.slice(name.indexOf(":") + 1);

/** saxen's own cuts characters past U+FFFF in two. Entities that a document defines are left as they are. */
function decoded(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(/&(?:#x([\da-f]+)|#(\d+)|(amp|lt|gt|quot|apos));/gi, (whole, hex, digits, name) =>
    name ? (ENTITIES[name] ?? whole) : String.fromCodePoint(hex ? Number.parseInt(hex, 16) : Number(digits)),
  );
}

/** Parses a document a chunk at a time, and pauses after each. */
export async function* parseXml(chunks: Flow<Uint8Array>, { open, close }: XmlHandler): AsyncIterable<void> {
  const [parser, decoder] = [new Parser(), new TextDecoder("utf-8", { fatal: true })];
  let [text, sinceTag] = ["", 0];
  parser.on("openTag", (name, attributesOf) => {
    [text, sinceTag] = ["", 0];
    let attributes: Record<string, string> | undefined;
    open?.(local(name), (wanted) => {
      attributes ??= attributesOf() || {};
      const key = wanted === "id" ? Object.keys(attributes).find((each) => local(each) === "id") : wanted;
      return key && attributes[key] !== undefined ? decoded(attributes[key]) : undefined;
    });
  });
  parser.on("text", (piece) => {
    text += decoded(piece.includes("\r") ? piece.replace(/\r\n?/g, "\n") : piece);
  });
  parser.on("cdata", (piece) => {
    text += piece;
  });
  parser.on("closeTag", (name) => close?.(local(name), text));
  parser.on("error", (error) => {
    throw error;
  });
  for await (const chunk of chunks) {
    sinceTag += chunk.length;
    if (sinceTag > MAX_LINE_BYTES) throw new Error("a cell is longer than 64 MB");
    parser.write(decoder.decode(chunk, { stream: true }));
    yield;
  }
  parser.end();
}
