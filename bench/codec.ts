import { Packr } from "msgpackr";
import { ByteReader, ByteWriter } from "../core/base/codec/bytes.ts";
import { Codec } from "../core/base/codec/codec.ts";
import { printTable } from "./measure.ts";

const COUNT = 1_000_000;

const KINDS: Record<string, (n: number) => unknown> = {
  "small objects": (n) => ({ id: n, name: `user${n}`, score: n / 7, active: n % 2 === 0 }),
  "pairs of a word and a number": (n) => [`word${n % 1000}`, n],
  "lines of 100 characters": (n) => Buffer.from(String(n).padEnd(100, "x")).toString(),
};

function ours(values: unknown[]): unknown {
  const codec = new Codec();
  const [encoder, out, shapes] = [codec.encoder(), new ByteWriter(), new ByteWriter()];
  for (const value of values) encoder.write(out, value);
  encoder.shapes.writeTo(shapes);
  const [decoder, input] = [codec.decoder(new ByteReader(shapes.written())), new ByteReader(out.written())];
  let last: unknown;
  for (let i = 0; i < values.length; i++) last = decoder.read(input);
  return last;
}

function msgpackr(values: unknown[]): unknown {
  const packr = new Packr({ structures: [] });
  const out = new ByteWriter();
  const ends = new Uint32Array(values.length + 1);
  for (let i = 0; i < values.length; i++) {
    out.copy(packr.pack(values[i]));
    ends[i + 1] = out.length;
  }
  let last: unknown;
  for (let i = 0; i < values.length; i++) last = packr.unpack(out.bytes, { start: ends[i], end: ends[i + 1] });
  return last;
}

/** Why the shuffle has a codec of its own: it needs each value to stand alone, so that a sort can move it undecoded. */
export async function codecs(): Promise<void> {
  const rows = Object.entries(KINDS).map(([kind, make]) => {
    const values = Array.from({ length: COUNT }, (_, n) => make(n));
    const bestMs = (roundTrip: (values: unknown[]) => unknown): number => {
      const times = [1, 2, 3].map(() => {
        const started = performance.now();
        if (JSON.stringify(roundTrip(values)) !== JSON.stringify(values.at(-1))) throw new Error(`${kind} changed.`);
        return performance.now() - started;
      });
      return Math.round(Math.min(...times));
    };
    return { "a million, there and back": kind, "Lambent (ms)": bestMs(ours), "msgpackr (ms)": bestMs(msgpackr) };
  });
  printTable(rows);
}
