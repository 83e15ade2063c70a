import { defineJob, z } from "lambent";

const WORD = /\p{L}[\p{L}\p{M}\p{N}]*(?:['’]\p{L}+)*/gu;

/** The commonest words in some text files. */
export default defineJob({
  params: z.object({ input: z.string(), top: z.coerce.number().int().positive().default(10) }),

  async run(sc, { input, top }) {
    return sc
      .textFile(input)
      .flatMap((line) => line.toLowerCase().match(WORD) ?? [])
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b)
      .sortBy(([word, count]) => [-count, word])
      .take(top);
  },
});
