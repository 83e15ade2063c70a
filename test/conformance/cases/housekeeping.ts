import type { Dataset } from "lambent";
import { add, bag, fails, family, parts, shape, unordered } from "./family.ts";

export default family(({ sc, upTo, stock, prices, hashed, folder }) => {
  /** How many rows are computed while `use` runs. */
  async function computed(use: (rows: Dataset<number>) => Promise<unknown>) {
    const count = sc.longAccumulator();
    await use(
      upTo(6, 2).map((n) => {
        count.add(1);
        return n;
      }),
    );
    return count.value;
  }

  return {
    "storage levels": () =>
      [upTo(1, 1), upTo(1, 1).cache(), upTo(1, 1).persist(), upTo(1, 1).persist("DISK_ONLY")].map((rows) =>
        rows.getStorageLevel(),
      ),
    "a level cannot change": () => fails(/already/, () => upTo(1, 1).cache().persist("DISK_ONLY")),
    "a level can be repeated": () => upTo(1, 1).cache().cache().getStorageLevel(),
    "a level can change after unpersist": () =>
      upTo(1, 1).cache().unpersist().persist("MEMORY_AND_DISK_SER").getStorageLevel(),
    "each action computes anew": () =>
      computed(async (rows) => {
        await rows.count();
        await rows.count();
      }),
    "a cache computes once": () =>
      computed(async (rows) => {
        await rows.cache().count();
        await rows.count();
      }),
    "a cache on disk computes once": () =>
      computed(async (rows) => {
        await rows.persist("DISK_ONLY").count();
        await rows.count();
      }),
    "a cache fills only the partitions read": () => computed((rows) => rows.cache().first()),
    "unpersist computes anew": () =>
      computed(async (rows) => {
        await rows.cache().count();
        await rows.unpersist(true).count();
      }),
    "a shuffle is reused": () =>
      computed(async (rows) => {
        const unique = rows.distinct();
        await unique.count();
        await unique.count();
      }),
    "cleanShuffleDependencies keeps the answer": async () => {
      const sums = stock().reduceByKey(add);
      await sums.count();
      sums.cleanShuffleDependencies(true);
      return bag(sums);
    },
    "checkpoint happens at the next action": async () => {
      sc.setCheckpointDir(`${folder}/checkpoints`);
      const rows = upTo(5, 2)
        .map((n) => n + 1)
        .checkpoint();
      return [
        rows.isCheckpointed(),
        await rows.count(),
        rows.isCheckpointed(),
        !!rows.getCheckpointFile(),
        await parts(rows),
      ];
    },
    "localCheckpoint has no file": async () => {
      const rows = upTo(5, 2).localCheckpoint();
      return [await rows.count(), rows.isCheckpointed(), rows.getCheckpointFile()];
    },
    "localCheckpoint keeps the partitioner": async () => {
      const rows = hashed().localCheckpoint();
      return [await rows.count(), await shape(rows)];
    },
    setName: () => upTo(1, 1).setName("one").name,
    partitions: async () => (await upTo(2, 3).partitions()).map(({ index }) => index),
    dependencies: () =>
      [stock(), stock().mapValues((n) => n), hashed(), stock().union(prices())].map((rows) =>
        rows.dependencies.map(({ shuffle }) => shuffle),
      ),
    context: () => [stock().context === sc, stock().sparkContext === sc],
    broadcast: () => {
      const names = sc.broadcast(["a", "b", "c"]);
      return upTo(2, 2)
        .map((n) => names.value[n])
        .collect();
    },
    "a destroyed broadcast": () => {
      const one = sc.broadcast(1);
      one.destroy();
      return fails(/destroyed/, () => one.value);
    },
    longAccumulator: async () => {
      const total = sc.longAccumulator("n");
      await upTo(4, 3).foreach((n) => total.add(n));
      return [total.value, total.count, total.avg, total.name];
    },
    doubleAccumulator: async () => {
      const total = sc.doubleAccumulator();
      total.add(0.25);
      await upTo(3, 2).foreachAsync((n) => total.add(n / 2));
      return total.sum;
    },
    collectionAccumulator: async () => {
      const sizes = sc.collectionAccumulator();
      await upTo(2, 3).foreachPartition((rows) => sizes.add([...rows].length));
      return unordered(sizes.value);
    },
    "an accumulator can be reset": async () => {
      const total = sc.longAccumulator();
      total.add(5);
      total.reset();
      await upTo(2, 3).foreachPartitionAsync(() => total.add(1));
      return total.value;
    },
    "an accumulator of one's own": async () => {
      const most = sc.register({ zero: () => 0, add: Math.max, merge: Math.max });
      await upTo(7, 3).foreach((n) => most.add(n));
      return most.value;
    },
  };
});
