import type { Usage } from "../ports/usage.ts";

/** List prices in us-east-1, in dollars, for x86 functions. Deletes and transfer within a region are free. */
const PRICES = { gbSecond: 0.0000166667, invoke: 0.2 / 1e6, write: 0.005 / 1000, read: 0.0004 / 1000 };

export function dollarsFor({ gbSeconds, invokes, writes, reads }: Usage): number {
  const sum = gbSeconds * PRICES.gbSecond + invokes * PRICES.invoke + writes * PRICES.write + reads * PRICES.read;
  return Number(sum.toFixed(8));
}
