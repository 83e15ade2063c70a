import type { Comparator } from "../keys/key-order.ts";
import type { Batches } from "../streams/flow.ts";

/** The first `count` rows that a stable sort would give, holding at most about twice as many. */
export async function smallest<T>(batches: Batches<T>, count: number, compare: Comparator<T>): Promise<T[]> {
  // Boxed, since `sort` puts undefined last without asking.
  let kept: { row: T }[] = [];
  let worst: { row: T } | undefined;
  const trim = (): void => {
    kept = kept.sort((a, b) => compare(a.row, b.row)).slice(0, count);
    worst = kept[count - 1];
  };
  for await (const rows of count > 0 ? batches : []) {
    for (const row of rows) {
      if (worst && compare(row, worst.row) >= 0) continue;
      if (kept.push({ row }) >= 2 * count + 16) trim();
    }
  }
  trim();
  return kept.map(({ row }) => row);
}
