/* Random counts, from a source of uniform numbers. Past `EXACT` expected events they use the normal approximation. */

type Random = () => number;

const EXACT = 10_000;

export function standardNormal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

function nearNormal(random: Random, mean: number, variance: number, min: number, max: number): number {
  return Math.min(Math.max(Math.round(mean + standardNormal(random) * Math.sqrt(variance)), min), max);
}

export function poisson(random: Random, mean: number): number {
  if (mean > EXACT) return nearNormal(random, mean, mean, 0, Infinity);
  let count = 0;
  const wait = (): number => -Math.log(1 - random());
  for (let time = wait(); time < mean; time += wait()) count++;
  return count;
}

/** How many of `trials` succeed. It skips from one success to the next. */
export function binomial(random: Random, trials: number, chance: number): number {
  if (chance >= 1 || chance <= 0) return chance >= 1 ? trials : 0;
  if (trials * chance > EXACT) return nearNormal(random, trials * chance, trials * chance * (1 - chance), 0, trials);
  const gap = (): number => Math.floor(Math.log(1 - random()) / Math.log1p(-chance)) + 1;
  let count = 0;
  for (let trial = gap(); trial <= trials; trial += gap()) count++;
  return count;
}

/** How many of `picks` without replacement, from `total` things, fall among the first `part`. */
export function hypergeometric(random: Random, total: number, part: number, picks: number): number {
  const [fewer, more] = [Math.min(part, picks), Math.max(part, picks)];
  if (fewer > EXACT) {
    const mean = (picks * part) / total;
    return nearNormal(
      random,
      mean,
      (mean * (1 - part / total) * (total - picks)) / (total - 1),
      Math.max(0, picks + part - total),
      fewer,
    );
  }
  let count = 0;
  for (let drawn = 0; drawn < fewer; drawn++) if (random() * (total - drawn) < more - count) count++;
  return count;
}

/** Picks exactly `picks` of `total` things, and says how many fall in each next part of them. */
export class ExactDraw {
  constructor(
    private readonly random: Random,
    private readonly withReplacement: boolean,
    private total: number,
    private picks: number,
  ) {}

  next(part: number): number {
    const { random, total, picks } = this;
    if (picks === 0 || part === 0) {
      this.total -= part;
      return 0;
    }
    const count = this.withReplacement
      ? binomial(random, picks, part / total)
      : hypergeometric(random, total, part, picks);
    this.total -= part;
    this.picks -= count;
    return count;
  }
}

export function shuffleInPlace<T>(random: Random, items: T[]): T[] {
  for (let i = items.length - 1; i > 0; i--) {
    const other = Math.floor(random() * (i + 1));
    [items[i], items[other]] = [items[other], items[i]];
  }
  return items;
}
