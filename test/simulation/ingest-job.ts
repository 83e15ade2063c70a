import { defineJob } from "lambent";

/** Appends new files to a table, counts their rows, and fails after that if it is told to. */
export default defineJob({
  async run(sc, { fails, maxFiles }) {
    const batch = await sc.newFiles("s3://bucket/in/", { name: "in", maxFiles: maxFiles as number });
    const rows = sc.textFile(batch.paths).map((text) => ({ text, initial: text[0] }));
    await rows.saveAsJsonFile("s3://bucket/table", { mode: "append", partitionBy: "initial" });
    const total = await sc.state("rows", 0);
    total.set(total.value + (await rows.count()));
    if (fails) throw new Error("It fails after its save.");
    return { rows: total.value, remaining: batch.remaining };
  },
});
