import { defineJob, z } from "lambent";

// Put your own places here, and the file among the jobs that you deploy.
const NIGHTLY = {
  input: "s3://my-lake/products/",
  repo: "s3://my-lake/snapshots",
  nodes: "https://search.example:9200",
};

/** Rebuilds the index behind the alias `products` every night, and keeps the one before it to go back to. */
export default defineJob({
  params: z.object({ input: z.string(), repo: z.string(), nodes: z.string(), target: z.string().optional() }),
  schedules: { nightly: { cron: "0 3 * * *", params: NIGHTLY } },

  async run(sc, { input, repo, nodes, target }) {
    const built = await sc.jsonFile(input).saveAsEsSnapshot(repo, {
      index: "products-{now}",
      idField: "sku",
      target,
      mapping: { properties: { sku: { type: "keyword" }, price: { type: "double" } } },
    });
    // With `keep`, a build that has come out empty is refused.
    return sc.restoreEsSnapshot(built, { nodes, apiKey: process.env.ES_API_KEY, alias: "products", keep: 2 });
  },
});
