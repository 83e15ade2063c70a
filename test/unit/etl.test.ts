import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import corpus from "../../examples/mailing-list-corpus.ts";
import etl from "../../examples/mailing-list-etl.ts";
import { newPath, sc } from "../support/files.ts";
import { outsideData, withWriters } from "../support/outside.ts";

const run = (job, params, conf?) => job.run(sc({ conf }), job.params.parse(params));

test("the ETL's answers and tables equal those of plain Python", async (context) => {
  const [input, output] = [newPath(), newPath()];
  await run(corpus, { output: input, messages: 1500, senders: 200 });
  const answers = await run(etl, { input, output }, { "input.splitBytes": "200k" });
  const { expected, tablesMatch } = withWriters(context, "test/support/mailing-list.py", input, output);
  expect(answers).toEqual(expected);
  expect(answers).toMatchObject({ messages: 1500, senders: 200 });
  expect(tablesMatch).toEqual({ reply_edge: true, reply_node: true, graf_edge: true, graf_node: true });
});

test("the generator makes a list of the original's size, with made-up addresses", async () => {
  const output = newPath();
  await run(corpus, { output });
  const counts = await sc()
    .jsonFile(`${output}/data`)
    .map(({ sender }) => sender)
    .countByValue();
  expect([counts.size, [...counts.values()].reduce((a, b) => a + b)]).toEqual([1882, 13_119]);
  expect([...counts.keys()].filter((sender) => !/^user\d+@example\.org$/.test(sender))).toEqual([]);
});

test("replies that are not adjacent count together, and real parsed text gives its rows", async (context) => {
  const [input, output] = [newPath(), newPath()];
  cpSync(`${outsideData(context, "exsto")}/parsed-one-message.jsonl`, `${input}/parsed/a.jsonl`);
  const thread = [..."acbbbb"].map((name, id) => ({
    id: `${id}`,
    date: "2014-01-01",
    subject: "",
    sender: `${name}@example.org`,
    prev_thread: ["", "", "0", "1", "0", "2"][id],
  }));
  mkdirSync(`${input}/data`);
  writeFileSync(`${input}/data/a.json`, JSON.stringify(thread));
  const { topConversations, rows } = await run(etl, { input, output });
  expect(topConversations.map(({ sender, count }) => [sender[0], count])).toEqual([
    ["a", 2],
    ["c", 1],
  ]);
  expect(rows).toEqual({ reply_edge: 2, reply_node: 3, graf_edge: 46, graf_node: 42 });
  const word = { id: "msg-1", node_id: 0, raw: "Only", root: "only", pos: "RB", keep: 0, num: 0 };
  expect(await sc().parquetFile(`${output}/graf_node.parquet`).first()).toEqual(word);
});
