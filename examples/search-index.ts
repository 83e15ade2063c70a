import { defineJob, z } from "lambent";

const review = z.object({ product: z.string(), stars: z.number(), text: z.string() });

/** Gathers each product's reviews into one document, and builds the search index of them as a snapshot. */
export default defineJob({
  params: z.object({ input: z.string(), repo: z.string(), target: z.string().optional() }),

  run(sc, { input, repo, target }) {
    const products = sc
      .jsonFile(input, { schema: review })
      .map(({ product, stars, text }) => [product, { stars, text }] as const)
      .groupByKey()
      .mapValues((group) => {
        const reviews = [...group];
        return { rating: reviews.reduce((total, { stars }) => total + stars, 0) / reviews.length, reviews };
      });

    // The key of each pair is its document's id.
    return products.saveAsEsSnapshot(repo, {
      index: "products-{now}",
      shards: 3,
      target,
      mapping: {
        properties: {
          rating: { type: "float" },
          reviews: { type: "nested", properties: { stars: { type: "byte" }, text: { type: "text" } } },
        },
      },
    });
  },
});
