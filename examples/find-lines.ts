import { defineJob, z } from "lambent";

/** The lines of some text files that mention Python or Scala. With `output`, it saves a count of every word too. */
export default defineJob({
  params: z.object({ input: z.string(), output: z.string().optional() }),

  async run(sc, { input, output }) {
    const lines = sc.textFile(input);
    const python = lines.filter((line) => line.includes("Python")).cache();
    const either = python.union(lines.filter((line) => line.includes("Scala")));

    if (output) {
      await lines
        .flatMap((line) => line.split(" "))
        .map((word) => [word, 1])
        .reduceByKey((a, b) => a + b)
        .saveAsTextFile(output);
    }
    const count = await python.count();
    return {
      python: { count, first: count > 0 ? await python.first() : null },
      either: { count: await either.count(), lines: await either.collect(), preview: await either.take(1) },
    };
  },
});
