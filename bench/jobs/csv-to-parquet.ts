import { defineJob, z } from "lambent";

export default defineJob({
  params: z.object({ input: z.string(), output: z.string() }),
  run: (sc, { input, output }) => sc.csvFile(input).saveAsParquetFile(output),
});
