import type { Dataset } from "lambent";
import { all, fails, family } from "./family.ts";

async function summary(numbers: Dataset<number>) {
  const s = await numbers.stats();
  return [s.count, s.sum, s.mean, s.min, s.max, s.variance, s.stdev, s.sampleVariance, s.sampleStdev];
}

export default family(({ sc, of, upTo }) => {
  const readings = () => of(3, 2.5, -1, 4, 4, 10.25, 7, 0.1);

  return {
    sum: () => readings().sum(),
    "sum of nothing": () => all(upTo(0, 2).sum(), sc.emptyRDD<number>().sum()),
    stats: () => summary(readings()),
    "stats of one number": () => summary(of(3, 4.5)),
    "stats of empty partitions": () => summary(of(2)),
    "stats of large numbers that lie close": () => summary(of(2, 1e9 + 1, 1e9 + 2, 1e9 + 3, 1e9 + 6)),
    "stats with NaN": () => summary(of(2, 1, NaN, 3)),
    "stats with no partitions": () => fails(/empty/, () => summary(sc.emptyRDD())),
    mean: () => readings().mean(),
    "mean of empty partitions": () => upTo(0, 2).mean(),
    "mean with no partitions": () => fails(/empty/, () => sc.emptyRDD<number>().mean()),
    variance: () => readings().variance(),
    stdev: () => readings().stdev(),
    popVariance: () => readings().popVariance(),
    popStdev: () => readings().popStdev(),
    sampleVariance: () => readings().sampleVariance(),
    sampleStdev: () => readings().sampleStdev(),
    meanApprox: async () => (await readings().meanApprox(60000)).mean,
    sumApprox: async () => (await readings().sumApprox(60000)).mean,
    "histogram by count": () => readings().histogram(3),
    "histogram with values on its edges": () => upTo(9, 2).histogram(4),
    "histogram of one bucket": () => readings().histogram(1),
    "histogram of equal values": () => of(2, 3, 3, 3).histogram(4),
    "histogram by count of nothing": () => fails(/empty/, () => upTo(0, 2).histogram(2)),
    "histogram by count with NaN": () => fails(/NaN/, () => of(1, 1, NaN).histogram(2)),
    "histogram by count with an infinity": () => fails(/infinity/, () => of(1, 1, Infinity).histogram(2)),
    "histogram by edges": () => upTo(10, 3).histogram([2, 3, 7, 9]),
    "histogram by edges skips NaN": () => of(2, 1, NaN, 2).histogram([0, 5]),
    "histogram by infinite edges": () => readings().histogram([-Infinity, 0, Infinity]),
    "histogram by edges of nothing": () => sc.emptyRDD<number>().histogram([0, 1, 2]),
    "histogram needs two edges": () => fails(/two edges/, () => readings().histogram([1])),
  };
});
