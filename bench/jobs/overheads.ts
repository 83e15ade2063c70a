import { defineJob, z } from "lambent";

/** Work that takes no time, in as many actions, shuffles and tasks as are asked for. */
export default defineJob({
  params: z.object({ actions: z.number().default(1), shuffles: z.number().default(0), tasks: z.number().default(2) }),
  async run(sc, { actions, shuffles, tasks }) {
    let pairs = sc.range(0, 100, { partitions: tasks }).map((n): [number, number] => [n, 1]);
    for (let i = 0; i < shuffles; i++)
      pairs = pairs.map(([key, n]): [number, number] => [key + 1, n]).reduceByKey((a, b) => a + b, tasks);
    let total = 0;
    for (let i = 0; i < actions; i++) total += await pairs.count();
    return total;
  },
});
