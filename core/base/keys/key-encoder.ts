import { ByteWriter } from "../codec/bytes.ts";
import type { ClassRegistry } from "../codec/class-registry.ts";
import { cannotTravel, kindOf, MAX_DEPTH, tooDeep } from "../codec/kinds.ts";
import { hasNoOrder, sortKeyOf } from "./instance-order.ts";
import * as Tag from "./key-tags.ts";
import { writeBigintKey, writeNumberKey } from "./number-keys.ts";
import { writeStringKey } from "./string-keys.ts";

/**
 * Turns keys into bytes that are equal exactly when the keys are equal by value, and that sort as the keys do.
 * No key's bytes begin another's. Hashing, grouping and sorting then need to know nothing about JavaScript values.
 */
export class KeyEncoder {
  private exact = true;
  private readonly scratch = new ByteWriter(32);

  /** One that is `forOrder` refuses an instance that has no rule for its order. The bytes are the same either way. */
  constructor(
    private readonly classes: ClassRegistry,
    private readonly forOrder = false,
  ) {}

  /**
   * Appends the key. Answers whether `readKey` would give it back as it was: the bytes do not tell 1n from 1, nor
   * keep the order of properties, so such a key has to travel beside its bytes.
   */
  write(out: ByteWriter, key: unknown): boolean {
    if (typeof key === "string") {
      writeStringKey(out, key);
      return true;
    }
    this.exact = true;
    this.writePart(out, key, 0);
    return this.exact;
  }

  /** A string that is the same exactly for equal keys, to use in a Map. */
  identity(key: unknown): string {
    this.scratch.length = 0;
    this.write(this.scratch, key);
    return this.scratch.bytes.toString("latin1", 0, this.scratch.length);
  }

  bytesOf(key: unknown, depth = 0): Buffer {
    const out = new ByteWriter(32);
    this.writePart(out, key, depth);
    return out.written();
  }

  private writePart(out: ByteWriter, key: unknown, depth: number): void {
    if (depth > MAX_DEPTH) throw tooDeep();
    if (typeof key === "string") {
      writeStringKey(out, key);
    } else if (typeof key === "number") {
      if (Object.is(key, -0)) this.exact = false;
      writeNumberKey(out, key);
    } else if (Array.isArray(key)) {
      out.byte(Tag.ARRAY);
      for (let i = 0; i < key.length; i++) this.writePart(out, key[i], depth + 1);
      out.byte(Tag.END);
    } else if (typeof key === "boolean") {
      out.byte(key ? Tag.TRUE : Tag.FALSE);
    } else if (key === null || key === undefined) {
      out.byte(key === null ? Tag.NULL : Tag.UNDEFINED);
    } else if (typeof key === "bigint") {
      this.exact = false;
      writeBigintKey(out, key);
    } else if (typeof key === "object") {
      this.exact = false;
      this.writeObject(out, key, depth + 1);
    } else {
      throw cannotTravel(key);
    }
  }

  private writeObject(out: ByteWriter, key: object, depth: number): void {
    const kind = kindOf(key);
    switch (kind) {
      case "plain":
      case "bare":
        out.byte(Tag.OBJECT);
        for (const name of Object.keys(key).sort()) {
          writeStringKey(out, name);
          this.writePart(out, (key as Record<string, unknown>)[name], depth);
        }
        out.byte(Tag.END);
        break;
      case "date":
        out.byte(Tag.DATE);
        writeNumberKey(out, (key as Date).getTime());
        break;
      case "map":
      case "set": {
        out.byte(kind === "map" ? Tag.MAP : Tag.SET);
        const members = Array.from(key as Iterable<unknown>, (member) => this.bytesOf(member, depth));
        for (const member of members.sort(Buffer.compare)) out.copy(member);
        out.byte(Tag.END);
        break;
      }
      case "typed":
      case "sequence":
        if (kind === "typed") out.byte(Tag.TYPED_ARRAY);
        this.writePart(out, [...(key as Iterable<unknown>)], depth);
        break;
      case "instance": {
        const registration = this.classes.of(key);
        const encoded = registration.encode(key);
        const sortKey = sortKeyOf(key, encoded, registration);
        if (sortKey === undefined && this.forOrder) throw hasNoOrder(key);
        out.byte(Tag.INSTANCE);
        writeStringKey(out, registration.name);
        this.writePart(out, sortKey, depth);
        this.writePart(out, encoded, depth);
      }
    }
  }
}
