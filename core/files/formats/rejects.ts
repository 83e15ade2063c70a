import { type Batches, concat, pipe } from "../../base/streams/flow.ts";
import { sum } from "../../base/streams/numbers.ts";
import { leafLayout } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { SourceNode } from "../../engine/lineage/source-node.ts";
import type { SaveMode } from "../destination.ts";
import { FileReader } from "../file-reader.ts";
import type { Planned } from "../file-source.ts";
import { folderWriter } from "../output.ts";
import type { FileRange } from "../splitting.ts";
import { Survey } from "../survey.ts";
import { jsonOutput } from "./json/writer.ts";
import type { Reading } from "./records.ts";
import type { BadRecord, Screen } from "./screen.ts";

export interface RejectOptions {
  folder: string;
  /** As for saving: what to do if the folder exists. */
  mode?: SaveMode;
  /** An accumulator that is given the number of bad records. */
  count?: { add(records: number): void };
}

type Open<Plan> = (
  reading: Omit<Reading<Plan>, "screen">,
  setAside: (bad: BadRecord) => void,
) => Promise<[Batches<unknown>, Screen]>;

/** A range with bad records in it, and how many lines of its file come before it. */
type Tainted = { range: FileRange; before: number };

/**
 * Bad records are found by a pass of their own, before the first action reads a row, and saved like any dataset. So
 * the folder has each exactly once, however much of the input actions read and however often tasks are tried.
 */
export function rejectsWriter<Plan>(
  operation: Operation,
  given: string | RejectOptions,
  open: Open<Plan>,
): (run: Run, planned: Planned<Plan>) => Promise<void> {
  const { folder, mode, count } = typeof given === "string" ? ({ folder: given } as RejectOptions) : given;
  const survey = new Survey(operation, "check", async (reader, range, task, plan: Plan) => {
    let [bad, good, reason] = [0, 0, ""];
    const [batches, screen] = await open({ reader, range, task, hints: {}, plan }, (record) => {
      if (bad++ === 0) reason = record.reason;
    });
    for await (const rows of batches) good += rows.length;
    if (bad > 0) {
      count?.add(bad);
      task.log(`${reader.name}: setting ${bad} bad ${bad === 1 ? "record" : "records"} aside in ${folder}`);
    }
    return { bad, good, reason, lines: screen.lines };
  });

  let found: { tainted: Tainted[][]; plan: Plan };
  const records = new SourceNode<{ tainted: Tainted[]; plan: Plan }>(operation, {
    detail: "rejects",
    layout: (_run, id) => leafLayout(id, found.tainted.length, 0, (i) => ({ ...found, tainted: found.tainted[i] })),
    read({ data: { tainted, plan } }, task) {
      const openers = tainted.map(({ range, before }) => async () => {
        const [reader, file] = [await FileReader.open(range.file, task), task.files.url(range.file)];
        const rows: unknown[] = [];
        const [batches] = await open({ reader, range, task, hints: {}, plan }, ({ line, ...rest }) => {
          rows.push({ file, line: before + line, ...rest });
        });
        return pipe(batches, () => [rows.splice(0)]);
      });
      return concat(openers, false);
    },
  });
  const write = folderWriter(operation, records, folder, jsonOutput, { mode });

  return async (run, { partitions, plan }) => {
    const findings = await survey.run(run, partitions, plan);
    let lines = 0;
    const taintedIn = (range: FileRange): Tainted[] => {
      const finding = findings.get(range) as { bad: number; lines: number };
      const before = range.start === 0 ? 0 : lines;
      lines = before + finding.lines;
      return finding.bad > 0 ? [{ range, before }] : [];
    };
    found = { tainted: partitions.map((ranges) => ranges.flatMap(taintedIn)).filter(({ length }) => length > 0), plan };
    await run.remember(`rejects ${records.id}`, async () => {
      await write(run);
      const warning = allRejected([...findings].map(([{ file }, finding]) => [run.files.show(file), finding]));
      if (warning) run.log(`Warning: ${warning} See the reasons in ${folder}, and check the reader and its options.`);
    });
  };
}

/** Says so if the input, or any file of it, has bad records and no good one. */
function allRejected(findings: [file: string, { bad: number; good: number; reason: string }][]): string | undefined {
  const gaveRows = new Set(findings.filter(([, { good }]) => good > 0).map(([file]) => file));
  const lost = findings.filter(([file, { bad }]) => bad > 0 && !gaveRows.has(file));
  if (lost.length === 0) return undefined;
  const [[first, { reason }], others] = [lost[0], new Set(lost.map(([file]) => file)).size - 1];
  const where = others === 0 ? first : `${first} and of ${others} more ${others === 1 ? "file" : "files"}`;
  const outcome = gaveRows.size === 0 ? ", so the dataset has NO ROWS" : "";
  const count = sum(lost.map(([, { bad }]) => bad));
  return `all records of ${where} were rejected (${count} in all)${outcome}. The first: ${reason.replace(/\.$/, "")}.`;
}
