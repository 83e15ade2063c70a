import { LambentError } from "../errors/lambent-error.ts";
import { ByteReader, ByteWriter } from "./bytes.ts";
import { ClassRegistry } from "./class-registry.ts";
import { ValueDecoder } from "./value-decoder.ts";
import { ValueEncoder } from "./value-encoder.ts";

const PACKED_VERSION = 1;
const MAX_DECODERS = 1024;

/** Encoding and decoding for one job, which knows that job's classes. */
export class Codec {
  readonly classes = new ClassRegistry();
  private readonly decoders = new Map<string, ValueDecoder>();

  encoder(): ValueEncoder {
    return new ValueEncoder(this.classes);
  }

  /** Reads a table of shapes. Equal tables give the same decoder. */
  decoder(input: ByteReader): ValueDecoder {
    const table = input.slice(input.varint());
    const name = table.toString("latin1");
    let decoder = this.decoders.get(name);
    if (!decoder) {
      if (this.decoders.size >= MAX_DECODERS) this.decoders.clear();
      decoder = new ValueDecoder(this.classes, table);
      this.decoders.set(name, decoder);
    }
    return decoder;
  }

  /** One value as bytes that stand alone: a version, the shapes, the value. */
  pack(value: unknown, depth = 0): Uint8Array {
    const encoder = this.encoder();
    const body = new ByteWriter();
    encoder.write(body, value, depth);
    const head = new ByteWriter();
    head.byte(PACKED_VERSION);
    encoder.shapes.writeTo(head);
    return Buffer.concat([head.written(), body.written()]);
  }

  unpack<T>(bytes: Uint8Array): T {
    const input = new ByteReader(bytes);
    expectVersion("value", input.byte(), PACKED_VERSION);
    return this.decoder(input).read(input) as T;
  }

  /** Makes deep copies of a value as it is now. */
  copier<T>(value: T): () => T {
    if (typeof value !== "object" || value === null) return () => value;
    const input = new ByteReader(this.pack(value).subarray(1));
    const decoder = this.decoder(input);
    const start = input.at;
    return () => {
      input.at = start;
      return decoder.read(input) as T;
    };
  }
}

export function expectVersion(what: string, found: unknown, known: number): void {
  if (found === known) return;
  throw new LambentError("input", `A stored ${what} has format ${found}, and this Lambent reads ${known}. Upgrade it.`);
}

const PLAIN = new Codec();

/** For the engine's own messages and records, which hold no classes, and whose nesting the planner has limited. */
export const pack = (value: unknown): Uint8Array => PLAIN.pack(value, -(2 ** 20));
export const unpack = <T>(bytes: Uint8Array): T => PLAIN.unpack<T>(bytes);
