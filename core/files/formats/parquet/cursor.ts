import type { Leaf } from "./fields.ts";
import type { Page } from "./pages.ts";

/** Walks the entries of one leaf column, with one page of it in memory. */
export class Cursor {
  private count = 0;
  private definitions: Int32Array | undefined;
  private repetitions: Int32Array | undefined;
  private values: ArrayLike<unknown> = [];
  private dictionary: ArrayLike<unknown> | undefined;
  private entry = 0;
  /** Nulls are entries, but have no value. */
  private value = 0;
  private readonly present: number;
  private readonly each: ((value: never) => unknown) | undefined;

  constructor(
    private readonly pages: Iterator<Page>,
    { present, decoding }: Leaf,
  ) {
    this.present = present;
    this.each = decoding.each;
  }

  /** Of the next entry. */
  definition(): number {
    if (this.entry === this.count) this.needPage();
    return this.definitions ? this.definitions[this.entry] : this.present;
  }

  /** Of the next entry. The end of the column, like the start of a row, is 0. */
  repetition(): number {
    return this.entry < this.count || this.turnPage() ? (this.repetitions?.[this.entry] ?? 0) : 0;
  }

  take(): unknown {
    const there = this.definition() === this.present;
    this.entry++;
    if (!there) return null;
    const stored = this.values[this.value++];
    const value = this.dictionary ? this.dictionary[stored as number] : stored;
    if (value === undefined) throw new Error("a page lacks some of its values");
    return this.each ? this.each(value as never) : value;
  }

  /** The next `count` entries, as `take` gives them, from the start of `into`. */
  takeInto(into: unknown[], count: number): void {
    for (let at = 0; at < count; ) {
      if (this.entry === this.count) this.needPage();
      const end = at + Math.min(count - at, this.count - this.entry);
      if (this.definitions || this.each) {
        while (at < end) into[at++] = this.take();
        continue;
      }
      const { values, dictionary, value: first } = this;
      const isWhole = dictionary
        ? lookUp(values as Int32Array, first, dictionary, into, at, end)
        : copy(values, first, into, at, end);
      if (!isWhole) throw new Error("a page lacks some of its values");
      this.entry += end - at;
      this.value += end - at;
      at = end;
    }
  }

  private needPage(): void {
    if (!this.turnPage()) throw new Error("a column has fewer values than its row group has rows");
  }

  private turnPage(): boolean {
    const { done, value: page } = this.pages.next() as IteratorResult<Page, undefined>;
    if (done) return false;
    ({ count: this.count, repetitions: this.repetitions, values: this.values, dictionary: this.dictionary } = page);
    this.definitions = page.definitions;
    [this.entry, this.value] = [0, 0];
    return true;
  }
}

/** These two answer whether every value was there. */
function lookUp(
  positions: Int32Array,
  first: number,
  dictionary: ArrayLike<unknown>,
  into: unknown[],
  start: number,
  end: number,
): boolean {
  for (let at = start, from = first; at < end; at++, from++) {
    const value = dictionary[positions[from]];
    if (value === undefined) return false;
    into[at] = value;
  }
  return true;
}

function copy(values: ArrayLike<unknown>, first: number, into: unknown[], start: number, end: number): boolean {
  if (first + end - start > values.length) return false;
  for (let at = start, from = first; at < end; at++, from++) into[at] = values[from];
  return true;
}
