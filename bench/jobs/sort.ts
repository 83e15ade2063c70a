import { defineJob, z } from "lambent";

export default defineJob({
  params: z.object({ input: z.string(), output: z.string() }),
  run: (sc, { input, output }) =>
    sc
      .textFile(input)
      .sortBy((line) => line.slice(0, 10))
      .saveAsTextFile(output),
});
