import { ByteReader } from "./bytes.ts";
import type { ClassRegistry } from "./class-registry.ts";
import { literalKey } from "./fields.ts";
import { readShapes } from "./shapes.ts";
import { readString } from "./strings.ts";
import * as Tag from "./tags.ts";

type ShapeReader = (decoder: ValueDecoder, input: ByteReader) => object;

const MAX_COMPILED = 4096;
const compiled = new Map<string, ShapeReader>();

/** Reads what a `ValueEncoder` wrote. Decoded values never share memory with the input. */
export class ValueDecoder {
  private readonly shapes: string[][];
  private readonly readers: ShapeReader[] = [];

  constructor(
    private readonly classes: ClassRegistry,
    shapeTable: Uint8Array,
  ) {
    this.shapes = readShapes(new ByteReader(shapeTable));
  }

  read(input: ByteReader): unknown {
    const tag = input.byte();
    if (tag >= Tag.SMALL_INT) return tag - Tag.SMALL_INT;
    switch (tag) {
      case Tag.STRING:
        return readString(input);
      case Tag.INT32:
        return input.int32();
      case Tag.FLOAT64:
        return input.float64();
      case Tag.PAIR:
        return [this.read(input), this.read(input)];
      case Tag.SHAPED: {
        const id = input.varint();
        this.readers[id] ??= shapeReader(this.shapes[id]);
        return this.readers[id](this, input);
      }
      case Tag.ARRAY:
        return this.readItems(input);
      case Tag.UNDEFINED:
        return undefined;
      case Tag.NULL:
        return null;
      case Tag.FALSE:
        return false;
      case Tag.TRUE:
        return true;
      default:
        return this.readRare(tag, input);
    }
  }

  private readItems(input: ByteReader): unknown[] {
    // Sized at once: the first push onto an empty array takes room for seventeen items.
    const items = new Array<unknown>(input.varint());
    for (let i = 0; i < items.length; i++) items[i] = this.read(input);
    return items;
  }

  private readRare(tag: number, input: ByteReader): unknown {
    switch (tag) {
      case Tag.OBJECT:
        return Object.fromEntries(Array.from({ length: input.varint() }, () => [readString(input), this.read(input)]));
      case Tag.BARE_OBJECT:
        return Object.setPrototypeOf(this.read(input), null);
      case Tag.BIGINT:
        return BigInt(readString(input));
      case Tag.DATE:
        return new Date(input.float64());
      case Tag.MAP:
        return new Map(Array.from({ length: input.varint() }, () => [this.read(input), this.read(input)]));
      case Tag.SET:
        return new Set(this.readItems(input));
      case Tag.TYPED_ARRAY: {
        const kind = input.byte();
        const { buffer } = new Uint8Array(input.slice(input.varint()));
        return kind === Tag.BUFFER ? Buffer.from(buffer) : new Tag.TYPED_ARRAYS[kind](buffer);
      }
      case Tag.INSTANCE:
        return this.classes.named(readString(input)).decode(this.read(input));
      default:
        throw new Error(`Unknown value tag ${tag}.`);
    }
  }
}

/** An object literal gives every row one hidden class at once. The names enter the code only as quoted strings. */
function shapeReader(names: string[]): ShapeReader {
  const quoted = names.map(literalKey);
  const source = `return { ${quoted.map((name) => `${name}: decoder.read(input)`).join(", ")} };`;
  let reader = compiled.get(source);
  if (!reader) {
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    reader = new Function("decoder", "input", source) as ShapeReader;
    compiled.set(source, reader);
  }
  return reader;
}
