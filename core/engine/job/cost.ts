import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Usage } from "../../base/ports/usage.ts";
import type { Settings } from "../planning/settings.ts";

/** In dollars. */
export interface Cost {
  dollars: number;
  lambda: number;
  s3: number;
}

/** Deletes, and transfer within a region, are free. */
export function costOf({ gbSeconds, storageGbSeconds = 0, invokes, writes, reads }: Usage, prices: Settings): Cost {
  const rounded = (dollars: number): number => Number(dollars.toFixed(10));
  // A job that an earlier release has submitted has no price for it.
  const storage = storageGbSeconds * (prices["price.storageGbSecond"] ?? 0);
  const lambda = rounded(
    gbSeconds * prices["price.gbSecond"] + storage + (invokes * prices["price.millionInvokes"]) / 1e6,
  );
  const s3 = rounded((writes * prices["price.thousandWrites"] + reads * prices["price.thousandReads"]) / 1000);
  return { dollars: rounded(lambda + s3), lambda, s3 };
}

/** Cents for a dollar or more, and two significant digits below that, since most jobs cost less than a cent. */
export function describeDollars(dollars: number): string {
  if (dollars === 0) return "$0";
  return `$${dollars.toFixed(Math.min(Math.max(2, 1 - Math.floor(Math.log10(dollars))), 10))}`;
}

export function checkMaxCost(maxCost: number | undefined): void {
  if (maxCost === undefined || (Number.isFinite(maxCost) && maxCost > 0)) return;
  throw new LambentError("usage", `The most that a job may cost must be a number of dollars above 0, not ${maxCost}.`);
}
