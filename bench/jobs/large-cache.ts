import { defineJob } from "lambent";

/** A cached partition of a gigabyte, read twice. */
export default defineJob({
  async run(sc) {
    const rows = sc
      .range(0, 10_000_000, { partitions: 1 })
      .map((id) => ({ id, text: String(id).padEnd(100, ".") }))
      .cache();
    return [await rows.count(), await rows.map(({ text }) => text.length).sum()];
  },
});
