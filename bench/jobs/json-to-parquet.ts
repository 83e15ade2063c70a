import { defineJob, z } from "lambent";

export default defineJob({
  params: z.object({ input: z.string(), output: z.string() }),
  run: (sc, { input, output }) =>
    sc
      .jsonFile<{ o_totalprice: number }>(input)
      .map((order) => ({ ...order, o_tax: order.o_totalprice * 0.25 }))
      .saveAsParquetFile(output),
});
