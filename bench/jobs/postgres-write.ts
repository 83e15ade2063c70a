import { defineJob, z } from "lambent";
import { postgres } from "lambent/postgres";

export default defineJob({
  params: z.object({ url: z.string(), rows: z.number() }),
  async run(sc, { url, rows }) {
    await sc
      .range(0, rows)
      .map((id) => ({
        id,
        day: `day-${id % 365}`,
        region: `region-${id % 50}`,
        quantity: 1 + (id % 20),
        price: (id % 100_000) / 100,
        paid: id % 10 !== 0,
        note: `a note on the order ${id}`,
      }))
      .write(postgres({ url }).into("orders"));
  },
});
