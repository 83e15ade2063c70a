import { defineJob, z } from "lambent";
import { postgres } from "lambent/postgres";

/** Joins the products in PostgreSQL with the reviews in JSON files, and builds a search index of the result as a snapshot. */
export default defineJob({
  params: z.object({ reviews: z.string(), repo: z.string(), target: z.string().optional() }),

  run(sc, { reviews, repo, target }) {
    const shop = postgres({ url: process.env.SHOP_URL });
    sc.read(shop.table("products", { columns: ["sku", "title", "price"], where: "on_sale" })).registerTempTable(
      "products",
    );
    sc.jsonFile(reviews).registerTempTable("reviews");

    const documents = sc.sql(`
      SELECT sku, title, price::DOUBLE AS price, avg(stars) AS rating, count(stars) AS reviews
      FROM products LEFT JOIN reviews ON product = sku
      GROUP BY sku, title, price`);

    return documents.saveAsEsSnapshot(repo, {
      index: "products-{now}",
      idField: "sku",
      target,
      mapping: {
        properties: {
          sku: { type: "keyword" },
          title: { type: "text" },
          price: { type: "double" },
          rating: { type: "float" },
          reviews: { type: "integer" },
        },
      },
    });
  },
});
