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
