import { pack } from "../../core/base/codec/codec.ts";
import { indexes, sum } from "../../core/base/streams/numbers.ts";
import { mapParallel } from "../../core/base/streams/parallel.ts";
import type { Commit, TaskMessage } from "../../core/engine/worker/messages.ts";
import type { FileRange } from "../../core/files/splitting.ts";
import type { Fragment, Input } from "../../core/table/partitioned/fragment.ts";
import { fewerExtents, requestsPerFile } from "../../core/table/views/requests.ts";
import type { Machine } from "./machine.ts";
import { ModelTransfers } from "./transfers.ts";

/** What the real tasks of one query were seen to do, on a small copy of its tables. */
export interface QueryCosts {
  /** By table: the value of the task that read its footers, and the bytes of a row group and of its columns. */
  tables: Record<
    string,
    { footers: Uint8Array; groupBytes: number; groupRows: number; columnBytes: Record<string, number> }
  >;
  plan: Uint8Array;
  planMs: number;
  /** The value of the last stage's first task. */
  answer: Uint8Array;
  /** `source` is as `stageNameOf` gives it. */
  stages: { source: string; msPerRow: number; rowsOutPerRow: number; bytesPerRowOut: number; isFixed: boolean }[];
}

/** A task that reads nothing takes about this long. */
const TASK_MS = 15;
/** A Parquet file with a few rows. */
const PIECE_BYTES = 400;
const FOOTER_BYTES = 64 * 1024;

/** Tells a query's stages apart, whatever the size of its tables. */
export function stageNameOf({ inputs, output }: Pick<Fragment, "inputs" | "output">): string {
  const read = inputs.map(([, input]) => ("table" in input ? input.table.name : Object.keys(input.types)));
  return `${read.join(" ")} to ${"types" in output ? `${Object.keys(output.types)} ${Boolean(output.bucket)}` : "rows"}`;
}

/** One task of a query, with sizes in place of data. It makes the requests that the real task would. */
export class QueryTask {
  private readonly transfers: ModelTransfers;

  constructor(
    private readonly message: TaskMessage,
    private readonly machine: Machine,
    private readonly costs: QueryCosts,
    private readonly speed: number,
  ) {
    this.transfers = new ModelTransfers(message, machine);
  }

  async perform(): Promise<Commit> {
    const { data } = this.message.split as { data: object };
    if ("sql" in data) return this.fragment(data as Fragment);
    if ("pieces" in data || "key" in data) return { value: pack(1) };
    const [first] = data as object[];
    if ("file" in first) return this.footers(data as FileRange[]);
    await this.machine.cpu.use(this.costs.planMs);
    return { value: this.costs.plan };
  }

  private async footers(ranges: FileRange[]): Promise<Commit> {
    for (const { file } of ranges) await this.transfers.read([{ key: file.key, start: 0, end: FOOTER_BYTES }], 0);
    return { value: this.costs.tables[ranges[0].file.key.split("/")[1]].footers };
  }

  private async fragment({ inputs, output }: Fragment): Promise<Commit> {
    const { machine, message, transfers } = this;
    const counts: number[] = [];
    for (const [, input] of inputs) counts.push(await this.fetch(input));
    const source = stageNameOf({ inputs, output });
    const stage = this.costs.stages.find((each) => each.source === source);
    if (!stage) throw new Error(`The small run had no stage that reads ${source}, so the two plans differ.`);
    const rowsIn = sum(counts);
    await machine.cpu.use((TASK_MS + rowsIn * stage.msPerRow) * this.speed);
    if ("form" in output) return { value: this.costs.answer, block: await transfers.writeBlock(PIECE_BYTES) };

    const rows = Math.ceil(stage.isFixed ? stage.rowsOutPerRow : rowsIn * stage.rowsOutPerRow);
    const numbers = bucketsWritten(output.bucket, inputs[0][1]);
    const buckets = numbers.length;
    const size = Math.round((rows * stage.bytesPerRowOut) / buckets) + PIECE_BYTES;
    const written = numbers.map((bucket, i) => ({
      bucket,
      rows: Math.ceil(rows / buckets),
      start: i * size,
      end: (i + 1) * size,
      digest: 2 ** 31,
    }));
    const value = pack({ written, rowsIn: counts[0] });
    if (size * buckets > message.spec.settings["shuffle.inlineBytes"])
      return { value, block: await transfers.writeBlock(size * buckets) };
    return {
      value,
      block: { key: transfers.blockKey, size: size * buckets, digest: 0, bytes: new Uint8Array(size * buckets) },
    };
  }

  /** Answers its number of rows. */
  private async fetch(input: Input): Promise<number> {
    const { transfers } = this;
    if ("pieces" in input) {
      const runs: { key: string; start: number; end: number }[] = [];
      for (const { key, start, end } of input.pieces.filter(({ bytes }) => !bytes)) {
        const last = runs.at(-1);
        if (last?.key === key && last.end === start) last.end = end;
        else runs.push({ key, start, end });
      }
      await mapParallel(runs, 48, (run) => transfers.read([run], 0));
      return sum(input.pieces.map(({ rows }) => rows));
    }
    const { name, files, ranges } = input.table;
    const { groupBytes, groupRows, columnBytes } = this.costs.tables[name];
    const inGroup: { start: number; end: number }[] = [];
    let at = 0;
    for (const [column, bytes] of Object.entries(columnBytes)) {
      if (input.columns.includes(column)) inGroup.push({ start: at, end: at + bytes });
      at += bytes;
    }
    const most = requestsPerFile(this.message.spec.settings.workers, files.length);
    const groups = await mapParallel([...files.entries()], 4, async ([i, { key, size }]) => {
      const count = Math.round((ranges ? ranges[i].end - ranges[i].start : size) / groupBytes);
      await transfers.read([{ key, start: 0, end: FOOTER_BYTES }], 0);
      const all = indexes(count).flatMap((group) =>
        inGroup.map(({ start, end }) => ({ start: group * at + start, end: group * at + end })),
      );
      await mapParallel(fewerExtents(all, most), 4, (extent) => transfers.read([{ key, ...extent }], 0));
      return count;
    });
    return sum(groups) * groupRows;
  }
}

/** Keys are taken to be spread evenly: over the bands, over one band's buckets, or over all the buckets. */
function bucketsWritten(sql = "", input: Input): number[] {
  const [, all = 1, width] = /% (\d+)(?:\) \/\/ (\d+))?$/.exec(sql) ?? [];
  if (width) return indexes(Math.ceil(Number(all) / Number(width)));
  const band = "pieces" in input && sql ? input.pieces[0].bucket : undefined;
  return indexes(Number(all)).filter(
    (bucket) => band === undefined || Math.floor(bucket / Math.ceil(Math.sqrt(Number(all)))) === band,
  );
}
