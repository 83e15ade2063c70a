import { defineJob, z } from "lambent";
import { type Order, totalsOf } from "./order-totals.ts";

export default defineJob({
  params: z.object({ input: z.string() }),
  run: (sc, { input }) => totalsOf(sc.csvFile<Order>(input)),
});
