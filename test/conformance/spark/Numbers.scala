import org.apache.spark.rdd.RDD

object Numbers extends Family("numbers") {
  def readings = of(3, 2.5, -1.0, 4.0, 4.0, 10.25, 7.0, 0.1)
  def summary(numbers: RDD[Double]) = {
    val s = numbers.stats()
    (s.count, s.sum, s.mean, s.min, s.max, s.variance, s.stdev, s.sampleVariance, s.sampleStdev)
  }

  test("sum") { readings.sum() }
  test("sum of nothing") { (upTo(0, 2).sum(), sc.emptyRDD[Int].sum()) }
  test("stats") { summary(readings) }
  test("stats of one number") { summary(of(3, 4.5)) }
  test("stats of empty partitions") { summary(of(2)) }
  test("stats of large numbers that lie close") { summary(of(2, 1e9 + 1, 1e9 + 2, 1e9 + 3, 1e9 + 6)) }
  test("stats with NaN") { summary(of(2, 1, Double.NaN, 3)) }
  test("stats with no partitions") { fails(summary(sc.emptyRDD)) }
  test("mean") { readings.mean() }
  test("mean of empty partitions") { upTo(0, 2).mean() }
  test("mean with no partitions") { fails(sc.emptyRDD[Int].mean()) }
  test("variance") { readings.variance() }
  test("stdev") { readings.stdev() }
  test("popVariance") { readings.popVariance() }
  test("popStdev") { readings.popStdev() }
  test("sampleVariance") { readings.sampleVariance() }
  test("sampleStdev") { readings.sampleStdev() }
  test("meanApprox") { readings.meanApprox(60000).getFinalValue().mean }
  test("sumApprox") { readings.sumApprox(60000).getFinalValue().mean }
  test("histogram by count") { readings.histogram(3) }
  test("histogram with values on its edges") { upTo(9, 2).histogram(4) }
  test("histogram of one bucket") { readings.histogram(1) }
  test("histogram of equal values") { of(2, 3, 3, 3).histogram(4) }
  test("histogram by count of nothing") { fails(upTo(0, 2).histogram(2)) }
  test("histogram by count with NaN") { fails(of(1, 1, Double.NaN).histogram(2)) }
  test("histogram by count with an infinity") { fails(of(1, 1, 1.0 / 0).histogram(2)) }
  test("histogram by edges") { upTo(10, 3).histogram(Array(2.0, 3.0, 7.0, 9.0)) }
  test("histogram by edges skips NaN") { of(2, 1, Double.NaN, 2).histogram(Array(0.0, 5.0)) }
  test("histogram by infinite edges") { readings.histogram(Array(-1.0 / 0, 0, 1.0 / 0)) }
  test("histogram by edges of nothing") { sc.emptyRDD[Int].histogram(Array(0.0, 1.0, 2.0)) }
  test("histogram needs two edges") { fails(readings.histogram(Array(1.0))) }
}
