import { isDeepStrictEqual } from "node:util";
import type { Copier } from "../../base/codec/copier.ts";
import { estimateSize } from "../../base/workspace/estimate.ts";

const PROBED_ROWS = 8;
const LARGEST_PROBED = 256 * 1024;

/**
 * Rows wait in a batch, so a function that fills one object again for each row would alter the rows before it. This
 * keeps copies of a task's first rows. If one of them changes while it waits, every row is copied from then on.
 */
export class ReuseProbe {
  /** Whether rows must still go through `take`. */
  wary = true;
  private copying = false;
  private probed = 0;
  private batch?: unknown[];
  private copies: unknown[] = [];

  constructor(private readonly copier: Copier) {}

  /** Gives what to add to `batch` for this row. */
  take(row: unknown, batch: unknown[]): unknown {
    if (this.copying) return this.copier.copy(row);
    if (batch !== this.batch) [this.batch, this.copies] = [batch, []];
    this.copying = this.copies.some((copy, i) => !isDeepStrictEqual(copy, batch[i]));
    if (this.copying) {
      batch.splice(0, batch.length, ...this.copies);
      return this.copier.copy(row);
    }
    this.wary = this.probed++ < PROBED_ROWS && estimateSize(row) <= LARGEST_PROBED;
    if (this.wary) this.copies.push(this.copier.copy(row));
    return row;
  }
}
