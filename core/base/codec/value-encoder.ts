import type { ByteWriter } from "./bytes.ts";
import type { ClassRegistry } from "./class-registry.ts";
import {
  bytesOf,
  cannotTravel,
  groupTooLarge,
  kindOf,
  LongSequence,
  MAX_DEPTH,
  MAX_GROUP_BYTES,
  tooDeep,
  typedKindOf,
} from "./kinds.ts";
import { ShapeTable } from "./shapes.ts";
import { writeString } from "./strings.ts";
import * as Tag from "./tags.ts";

const hasOwn = Object.prototype.hasOwnProperty;

/**
 * Writes values so that each can be decoded on its own, given `shapes`. That lets a sort move them undecoded.
 * msgpackr is slower a record at a time, and loses -0, lone surrogates and class names: see bench/codec.ts.
 */
export class ValueEncoder {
  readonly shapes = new ShapeTable();

  constructor(private readonly classes: ClassRegistry) {}

  write(out: ByteWriter, value: unknown, depth = 0): void {
    if (typeof value === "string") {
      out.byte(Tag.STRING);
      writeString(out, value);
    } else if (typeof value === "number") {
      writeNumber(out, value);
    } else if (typeof value === "object") {
      if (depth > MAX_DEPTH) throw tooDeep();
      if (value === null) out.byte(Tag.NULL);
      else if (Array.isArray(value)) this.writeArray(out, value, depth + 1);
      else this.writeObject(out, value, depth + 1);
    } else if (typeof value === "boolean") {
      out.byte(value ? Tag.TRUE : Tag.FALSE);
    } else if (value === undefined) {
      out.byte(Tag.UNDEFINED);
    } else if (typeof value === "bigint") {
      out.byte(Tag.BIGINT);
      writeString(out, value.toString());
    } else {
      throw cannotTravel(value);
    }
  }

  private writeArray(out: ByteWriter, items: unknown[], depth: number): void {
    out.byte(items.length === 2 ? Tag.PAIR : Tag.ARRAY);
    if (items.length !== 2) out.varint(items.length);
    for (let i = 0; i < items.length; i++) this.write(out, items[i], depth);
  }

  private writeObject(out: ByteWriter, value: object, depth: number): void {
    switch (kindOf(value)) {
      case "plain":
        this.writeFields(out, value as Record<string, unknown>, depth);
        break;
      case "bare":
        out.byte(Tag.BARE_OBJECT);
        this.writeFields(out, value as Record<string, unknown>, depth);
        break;
      case "date":
        out.byte(Tag.DATE);
        out.float64((value as Date).getTime());
        break;
      case "map":
        out.byte(Tag.MAP);
        out.varint((value as Map<unknown, unknown>).size);
        for (const entry of value as Map<unknown, unknown>) for (const half of entry) this.write(out, half, depth);
        break;
      case "set":
        this.writeItems(out, Tag.SET, (value as Set<unknown>).size, value as Set<unknown>, depth);
        break;
      case "sequence":
        this.writeItems(out, Tag.ARRAY, (value as LongSequence<unknown>).length, value as LongSequence<unknown>, depth);
        break;
      case "typed":
        out.byte(Tag.TYPED_ARRAY);
        out.byte(typedKindOf(value));
        out.varint((value as ArrayBufferView).byteLength);
        out.copy(bytesOf(value as ArrayBufferView));
        break;
      case "instance": {
        const { name, encode } = this.classes.of(value);
        out.byte(Tag.INSTANCE);
        writeString(out, name);
        this.write(out, encode(value), depth);
      }
    }
  }

  private writeItems(out: ByteWriter, tag: number, count: number, items: Iterable<unknown>, depth: number): void {
    out.byte(tag);
    out.varint(count);
    const limit = items instanceof LongSequence ? out.length + MAX_GROUP_BYTES : Infinity;
    for (const item of items) {
      this.write(out, item, depth);
      if (out.length > limit) throw groupTooLarge(count);
    }
  }

  private writeFields(out: ByteWriter, fields: Record<string, unknown>, depth: number): void {
    const shape = this.shapes.idOf(fields);
    out.byte(shape < 0 ? Tag.OBJECT : Tag.SHAPED);
    out.varint(shape < 0 ? Object.keys(fields).length : shape);
    // V8 turns `for in` with this exact own-property test into direct field loads.
    for (const name in fields) {
      if (!hasOwn.call(fields, name)) continue;
      if (shape < 0) writeString(out, name);
      this.write(out, fields[name], depth);
    }
  }
}

export function isInt32(value: number): boolean {
  return (value | 0) === value && (value !== 0 || 1 / value > 0);
}

function writeNumber(out: ByteWriter, value: number): void {
  if (!isInt32(value)) {
    out.byte(Tag.FLOAT64);
    out.float64(value);
  } else if (value >= 0 && value < 256 - Tag.SMALL_INT) {
    out.byte(Tag.SMALL_INT + value);
  } else {
    out.byte(Tag.INT32);
    out.int32(value);
  }
}
