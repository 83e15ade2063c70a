import { defineJob, z } from "lambent";

const PAGES = ["home", "search", "product", "basket", "checkout"];
const COUNTRIES = ["Norway", "Japan", "Brazil", "Kenya", "Canada", "India"];
const USERS = 50_000;

/** Made-up page views. Half come from user 0, a crawler, which skews the job. */
function viewOf(n: number): { user: number; page: string } {
  const hash = Math.imul(n, 2654435761) >>> 8;
  return { user: n % 2 ? 0 : hash % USERS, page: PAGES[hash % 7] ?? "home" };
}

const visitOf = (pages: Iterable<string>): number => [...pages].filter((page) => page === "checkout").length;
const countryOf = (id: number): [number, string] => [id, COUNTRIES[(id * id + (id >> 3)) % COUNTRIES.length]];

export default defineJob({
  params: z.object({
    views: z.number().int().positive().default(6_000_000).describe("How many page views to make up"),
  }),

  async run(sc, { views }) {
    const countries = sc.range(0, USERS, { partitions: 4 }).map(countryOf);
    const orders = sc
      .range(0, views, { partitions: 24 })
      .map(viewOf)
      .map(({ user, page }) => [user, page] as const)
      .groupByKey(16)
      .mapValues(visitOf);
    return orders
      .join(countries, 16)
      .map(([, [n, country]]) => [country, n] as const)
      .reduceByKey((a, b) => a + b, 6)
      .map(([country, orders]) => ({ country, orders }))
      .collect();
  },
});
