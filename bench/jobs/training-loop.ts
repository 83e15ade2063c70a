import { defineJob, z } from "lambent";

const WEIGHTS = 2 ** 17;

/** Each round's tasks use the result of the round before, which is a megabyte of weights. */
export default defineJob({
  params: z.object({ rounds: z.number() }),
  async run(sc, { rounds }) {
    const shards = sc.range(1, 5, { partitions: 4 }).cache();
    let weights = new Float64Array(WEIGHTS);
    for (let round = 0; round < rounds; round++) {
      const last = weights;
      const proposals = shards.map((shard) => last.map((weight) => (weight + shard) / 4));
      weights = await proposals.reduce((total, next) => total.map((weight, at) => weight + next[at]));
    }
    return weights[WEIGHTS - 1];
  },
});
