import { defineJob, z } from "lambent";
import { postgres } from "lambent/postgres";

/** Keeps a copy of a table up to date, by reading only the rows whose updated_at has moved since the last run. */
export default defineJob({
  params: z.object({
    table: z.string().default("orders"),
    /** A row gets its time when it is written and shows when it is committed, so each run looks back this far. */
    overlapSeconds: z.number().default(300),
  }),

  async run(sc, { table, overlapSeconds }) {
    const shop = postgres({ url: process.env.SHOP_URL });
    const warehouse = postgres({ url: process.env.WAREHOUSE_URL });
    const newest = await sc.state(`newest-${table}`, "-infinity");

    // As text, the times keep their microseconds. The database does the comparing.
    const changed = sc.read(
      shop.table<{ updated_at: string }>(table, {
        where: "updated_at > $1::timestamptz - make_interval(secs => $2)",
        params: [newest.value, overlapSeconds],
        timestamps: "string",
      }),
    );
    const { written } = await changed.write(warehouse.into(table, { mode: "upsert", key: ["id"] }));

    // These are the rows that were written, whatever has changed since. The state is kept only if the run succeeds.
    // Less its Z, ISO text sorts as the times do, however many digits it has.
    if (written > 0) newest.set(`${await changed.map((row) => row.updated_at.slice(0, -1)).max()}Z`);
    return { written };
  },
});
