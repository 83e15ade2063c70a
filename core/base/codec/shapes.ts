import { type ByteReader, ByteWriter } from "./bytes.ts";
import { readString, writeString } from "./strings.ts";

/** Objects used as dictionaries have endless shapes. Past this much text they spell out their names instead. */
const MAX_TABLE_BYTES = 4096;
const hasOwn = Object.prototype.hasOwnProperty;

interface Branch {
  id: number;
  next: Map<string, Branch>;
  /** The step last taken from here: nearly always the one wanted, and cheaper than the Map. */
  lastName?: string;
  last?: Branch;
}

/** The lists of property names that an encoder has met. It only grows, so a later copy decodes earlier values. */
export class ShapeTable {
  private readonly root: Branch = { id: -1, next: new Map() };
  private readonly table = new ByteWriter();
  private count = 0;

  /** The number of this object's shape, or -1 if the table is full. */
  idOf(fields: object): number {
    let branch = this.root;
    for (const name in fields) {
      if (!hasOwn.call(fields, name)) continue;
      if (branch.lastName !== name) {
        const next = branch.next.get(name);
        if (!next) return this.add(Object.keys(fields));
        branch.lastName = name;
        branch.last = next;
      }
      branch = branch.last as Branch;
    }
    return branch.id >= 0 ? branch.id : this.add(Object.keys(fields));
  }

  private add(names: string[]): number {
    if (names.reduce((size, name) => size + name.length + 1, this.table.length) > MAX_TABLE_BYTES) return -1;
    let branch = this.root;
    this.table.varint(names.length);
    for (const name of names) {
      writeString(this.table, name);
      const next = branch.next.get(name) ?? { id: -1, next: new Map() };
      branch.next.set(name, next);
      branch = next;
    }
    branch.id = this.count++;
    return branch.id;
  }

  writeTo(out: ByteWriter): void {
    out.varint(this.table.length);
    out.copy(this.table.bytes, 0, this.table.length);
  }
}

export function readShapes(table: ByteReader): string[][] {
  const shapes: string[][] = [];
  while (table.at < table.bytes.length) shapes.push(Array.from({ length: table.varint() }, () => readString(table)));
  return shapes;
}
