import { ListMultipartUploadsCommand } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { s3Client } from "../../functions/aws/s3-client.ts";
import { target } from "../support/target.ts";
import { jobFile } from "../support/temporary.ts";

test("large part files appear only once every task has won, and a failed save leaves no upload", async () => {
  const folder = await target.folder();
  const job = jobFile(`
    const rows = sc.range(0, 2, { partitions: 2 }).flatMap((n) => Array(n === 0 ? 17 : 1).fill(String(n).repeat(2 ** 20)));
    await rows.saveAsTextFile(params.root + "/good");
    const doomed = rows.mapPartitionsWithIndex(async (index, part) => {
      if (index === 0) return part;
      await new Promise((go) => setTimeout(go, 2000));
      throw new Error("no luck");
    });
    return doomed.saveAsTextFile(params.root + "/bad").catch(() => "failed");`);
  const { result } = await target.run(job, { params: { root: folder.path }, conf: { "task.attempts": 1 } });
  expect([result, await folder.list()]).toEqual(["failed", ["good/_SUCCESS", "good/part-00000", "good/part-00001"]]);
  expect((await folder.read("good/part-00000")) === `${"0".repeat(2 ** 20)}\n`.repeat(17)).toBe(true);
  const Bucket = new URL(folder.path).hostname;
  await expect
    .poll(async () => (await s3Client().send(new ListMultipartUploadsCommand({ Bucket }))).Uploads ?? [], {
      timeout: 30_000,
    })
    .toEqual([]);
});
