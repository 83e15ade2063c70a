import { add, bag, fails, family, parts } from "./family.ts";

export default family(({ sc, of, upTo, stock, folder }) => ({
  "parallelize cuts five items into three": () => parts(of(3, 1, 2, 3, 4, 5)),
  "parallelize keeps empty slices": () => parts(of(5, "a", "b")),
  "parallelize of nothing has its slices": () => parts(of(3)),
  "parallelize uses the default parallelism": () => parts(sc.parallelize([1, 2, 3])),
  "parallelize refuses no slices": () => fails(/partition count/, () => of(0, 1).collect()),
  makeRDD: () => parts(sc.makeRDD([1, 2, 3, 4], 3)),
  "range leaves out its end": () => parts(sc.range(0, 10, { partitions: 4 })),
  "range with a step": () => parts(sc.range(1, 20, { step: 4, partitions: 3 })),
  "range downwards": () => parts(sc.range(5, -6, { step: -3, partitions: 3 })),
  "range that goes the wrong way": () => parts(sc.range(5, 0)),
  "range past 32 bits": () => sc.range(4294967295, 4294967298).collect(),
  "range refuses a step of 0": () => fails(/step/, () => sc.range(0, 5, { step: 0 })),
  "emptyRDD has no partitions": () => parts(sc.emptyRDD()),
  "union of several": () => parts(sc.union(upTo(2, 1), upTo(3, 2), upTo(1, 1))),
  "union of none": () => parts(sc.union([])),
  "default partition counts": () => [sc.defaultParallelism, sc.defaultMinPartitions],
  runJob: () => sc.runJob(upTo(7, 3), (rows) => [...rows].reduce(add)),
  "runJob on chosen partitions": () => sc.runJob(upTo(7, 3), (rows) => [...rows], [2, 0]),
  "runJob refuses an unknown partition": () => fails(/from 0 to 2/, () => sc.runJob(upTo(7, 3), () => 0, [3])),
  "text files round trip": async () => {
    await of(2, "a b", "", "c").saveAsTextFile(`${folder}/text`);
    return bag(sc.textFile(`${folder}/text`));
  },
  "textFile ends lines at LF, CR and CRLF": async () => {
    await of(1, "a\rb\r\nc\n").saveAsTextFile(`${folder}/ends`);
    return sc.textFile(`${folder}/ends`).collect();
  },
  "textFile refuses a missing path": () => fails(/absent/, () => sc.textFile(`${folder}/absent`).count()),
  "saveAsTextFile refuses an existing folder": async () => {
    await upTo(1, 1).saveAsTextFile(`${folder}/twice`);
    return fails(/exists/, () => upTo(1, 1).saveAsTextFile(`${folder}/twice`));
  },
  "saveAsTextFile refuses null": () => fails(/null/, () => of(1, "a", null).saveAsTextFile(`${folder}/nulls`)),
  wholeTextFiles: async () => {
    await upTo(3, 2).saveAsTextFile(`${folder}/whole`);
    return bag(sc.wholeTextFiles(`${folder}/whole`).values());
  },
  binaryFiles: async () => {
    await upTo(3, 2).saveAsTextFile(`${folder}/binary`);
    return bag(sc.binaryFiles(`${folder}/binary`).values());
  },
  binaryRecords: async () => {
    await upTo(6, 1).saveAsTextFile(`${folder}/records`);
    return sc.binaryRecords(`${folder}/records`, 3).collect();
  },
  "object files round trip": async () => {
    await stock().saveAsObjectFile(`${folder}/objects`);
    return bag(sc.objectFile(`${folder}/objects`));
  },
}));
