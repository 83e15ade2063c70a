/** What is known of some numbers after one pass. `variance` and `stdev` are those of the population. */
export interface Stats {
  count: number;
  sum: number;
  mean: number;
  min: number;
  max: number;
  variance: number;
  stdev: number;
  popVariance: number;
  popStdev: number;
  sampleVariance: number;
  sampleStdev: number;
}

/** Welford's running moments, which do not lose the variance of large numbers that lie close together. */
interface Moments extends Pick<Stats, "count" | "sum" | "mean" | "min" | "max"> {
  /** The sum of squared distances from the mean. */
  spread: number;
}

export function noMoments(): Moments {
  return { count: 0, sum: 0, mean: 0, spread: 0, min: Infinity, max: -Infinity };
}

export function addMoment(moments: Moments, value: number): Moments {
  const delta = value - moments.mean;
  moments.mean += delta / ++moments.count;
  moments.spread += delta * (value - moments.mean);
  moments.sum += value;
  moments.min = Math.min(moments.min, value);
  moments.max = Math.max(moments.max, value);
  return moments;
}

export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const delta = b.mean - a.mean;
  return {
    count,
    sum: a.sum + b.sum,
    mean: (a.mean * a.count + b.mean * b.count) / count,
    spread: a.spread + b.spread + (delta * delta * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

export function statsOf({ spread, ...rest }: Moments): Stats {
  const variance = spread / rest.count;
  const stdev = Math.sqrt(variance);
  const sampleVariance = rest.count > 1 ? spread / (rest.count - 1) : Number.NaN;
  return {
    ...rest,
    variance,
    stdev,
    popVariance: variance,
    popStdev: stdev,
    sampleVariance,
    sampleStdev: Math.sqrt(sampleVariance),
  };
}
