import { seededRandom } from "../../core/base/stats/random.ts";

/** All the chance in one simulation. Each seed turns on its own mix of faults; with no seed there are none. */
export class Dice {
  /** How often each fault has struck. */
  readonly struck = new Map<string, number>();
  private readonly enabled = new Map<string, boolean>();
  private readonly random: () => number;

  constructor(private readonly seed?: number) {
    this.random = seededRandom(seed ?? 0);
  }

  between(low: number, high: number) {
    return low + this.random() * (high - low);
  }

  /** `most` caps a fault that would rightly fail the job if it never let up. */
  strikes(fault: string, chance: number, most = Infinity) {
    if (this.seed === undefined) return false;
    if (!this.enabled.has(fault)) this.enabled.set(fault, this.random() < 0.5);
    const count = this.struck.get(fault) ?? 0;
    if (!this.enabled.get(fault) || count >= most || this.random() >= chance) return false;
    this.struck.set(fault, count + 1);
    return true;
  }
}
