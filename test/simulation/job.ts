import { defineJob } from "lambent";

/** A little of everything that a coordinator has to remember. */
export default defineJob({
  async run(sc) {
    const seen = sc.longAccumulator();
    const order = sc.collectionAccumulator<string>();
    const token = await sc.once(() => Math.random());
    const counts = sc
      .textFile("s3://bucket/in", 2)
      .flatMap((line) => line.split(" "))
      .map((word) => {
        seen.add(1);
        return [word, 0.1];
      })
      .reduceByKey((a, b) => a + b, 2)
      .cache();
    const [table] = await Promise.all([
      sc.broadcastFrom(counts, (pairs) => new Map(pairs)),
      counts.keys().repartition(2).saveAsTextFile("s3://bucket/out"),
    ]);
    const refused = await sc
      .emptyRDD()
      .first()
      .catch(() => "refused");
    const rows = await sc
      .parallelize(["a", "b", "c"], 2)
      .map((word) => {
        order.add(word);
        return [table.value.get(word), token, refused];
      })
      .collect();
    return {
      rows: rows.map(([share, copy, text]) => [share, copy === token, text]),
      seen: seen.value,
      order: order.value,
    };
  },
});
