import { defineJob, z } from "lambent";
import { postgres } from "lambent/postgres";
import { type Order, totalsOf } from "./order-totals.ts";

export default defineJob({
  params: z.object({ url: z.string(), rows: z.number() }),
  run: (sc, { url }) => totalsOf(sc.read(postgres({ url }).table<Order>("orders"))),
});
