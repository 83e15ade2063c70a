import { indexes, sum } from "../base/streams/numbers.ts";
import { leafLayout } from "../engine/lineage/layout.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Outcome, Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import type { Task } from "../engine/lineage/task.ts";
import type { ForeseenStage } from "../engine/planning/stage-plan.ts";
import type { Answer, ResultForm } from "./answer.ts";
import { folderOf } from "./file-schema.ts";
import { FolderPruner } from "./folder-pruning.ts";
import { Execution } from "./partitioned/execution.ts";
import type { Fragment } from "./partitioned/fragment.ts";
import { dryLauncher, realLauncher } from "./partitioned/launchers.ts";
import { bytesOf, slicesOf } from "./partitioned/scanning.ts";
import type { Planned } from "./planning.ts";
import type { SqlParams } from "./sql-params.ts";
import type { StoredTable, TempTable } from "./temp-table.ts";
import { type Extent, noExtent, widerExtent } from "./views/extent.ts";

/** Each stage of a partitioned query takes one of these, as stages must exist before the query is planned. */
const FRAGMENT_STAGES = 48;
/** With less than this in its tables, a query is done on one worker before many have begun. */
const LEAST_PARTITIONED_BYTES = 32 << 20;

interface Prepared {
  tables: StoredTable[];
  /** Undefined if the query is to run in one task in any case. */
  planned?: Planned;
}

/** The coordinator's half of one query: it finds the tables, has the query planned, and runs its stages. */
export class QueryRunner {
  private readonly pruners: (FolderPruner | undefined)[];
  private readonly whole: Stage<Answer, ResultForm>;
  private readonly planning: Stage<Planned>;
  private readonly measuring: Stage<Map<string, Extent>>;
  private readonly fragments: Stage<unknown>[];

  constructor(
    private readonly owner: Node,
    query: string,
    params: SqlParams,
    private readonly tables: TempTable[],
  ) {
    const { operation } = owner;
    const tablesOf = ({ split }: Task): StoredTable[] => split.data as StoredTable[];
    this.pruners = tables.map(({ isParquet, node, name }) => {
      const folder = isParquet && /\bwhere\b/i.test(query) && folderOf(node);
      return folder ? new FolderPruner(operation, query, params, name, folder) : undefined;
    });
    this.whole = new Stage(operation, {
      role: "query",
      perform: async (task, form) => (await import("./query.ts")).runQuery(query, params, tablesOf(task), form, task),
    });
    this.planning = new Stage(operation, {
      role: "plan",
      perform: async (task) => (await import("./planning.ts")).planQuery(query, params, tablesOf(task), task),
    });
    this.measuring = new Stage(operation, {
      role: "types",
      perform: async (task) =>
        (await import("./partitioned/fragment-task.ts")).measureSlice(
          ...(task.split.data as [StoredTable, string[]]),
          task,
        ),
    });
    const perform = async (task: Task): Promise<unknown> =>
      (await import("./partitioned/fragment-task.ts")).runFragment(task.split.data as Fragment, params, task);
    this.fragments = indexes(FRAGMENT_STAGES).map(
      (n) => new Stage(operation, { role: `part ${n + 1}`, shuffles: true, perform }),
    );
  }

  /** The outcomes of the tasks that give the result, in its order. */
  async run(run: Run, form: ResultForm): Promise<Outcome<Answer>[]> {
    const { tables, planned } = await this.prepare(run, true);
    if (planned && "query" in planned) {
      return new Execution(realLauncher(run, this.owner, this.fragments, planned.forms), planned.query, tables).answer(
        form,
      );
    }
    const outcomes = await run.tasks(
      this.whole,
      leafLayout(-1, 1, 0, () => tables),
      { args: form },
    );
    if (planned && "obstacle" in planned) {
      const line = `${this.owner.operation.site.label("sql")}: one worker ran the whole query, as ${planned.obstacle}.`;
      await run.remember(`sql note ${this.owner.id}`, async () => run.log(line));
    }
    return outcomes;
  }

  /** The stages that it would run if its estimates were right. Undefined unless it is partitioned, and needs no rows read to tell. */
  async foresee(run: Run): Promise<ForeseenStage[] | undefined> {
    if (!this.tables.every(({ isParquet }) => isParquet)) return undefined;
    const { tables, planned } = await this.prepare(run, false);
    if (!planned || !("query" in planned)) return undefined;
    const stages: ForeseenStage[] = [];
    await new Execution(dryLauncher(run.settings, stages), planned.query, tables).answer("rows");
    return stages;
  }

  private async prepare(run: Run, measures: boolean): Promise<Prepared> {
    let round = 0;
    const plan = async (tables: StoredTable[]): Promise<Planned> =>
      (
        await run.tasks(
          this.planning,
          leafLayout(-1, 1, 0, () => tables),
          { round: round++ || undefined },
        )
      )[0].value;
    const pruned = await Promise.all(this.pruners.map((pruner) => pruner?.table(run)));
    let tables = await Promise.all(this.tables.map((table, i) => table.store(run, pruned[i])));
    const unmeasured = (): StoredTable[] => tables.map((table) => ({ ...table, extents: new Map() }));
    let planned: Planned | undefined;
    if (pruned.some(Boolean)) {
      planned = await plan(tables);
      const trial = "doubtful" in planned ? await plan(unmeasured()) : planned;
      // It may name a column that only the other folders have.
      if (!("query" in trial) || trial.query.hasLooseNames)
        [tables, planned] = [await Promise.all(this.tables.map((table) => table.store(run))), undefined];
    }

    const { "sql.mode": mode = "auto", "input.splitBytes": split = Infinity, workers } = run.settings;
    const isLarge = sum(tables.map(bytesOf)) > Math.min(workers > 1 ? LEAST_PARTITIONED_BYTES : 2 ** 30, split);
    if (mode === "single" || (mode === "auto" && !isLarge)) return { tables };
    planned ??= await plan(tables);
    if (!("doubtful" in planned)) return { tables, planned };
    tables = measures ? await this.measured(run, tables, planned.doubtful) : unmeasured();
    return { tables, planned: await plan(tables) };
  }

  private async measured(run: Run, tables: StoredTable[], doubtful: string[][]): Promise<StoredTable[]> {
    const slices = tables.flatMap((table, position) =>
      doubtful[position].length > 0
        ? slicesOf(table, doubtful[position], run.settings).map((slice) => ({ slice, position }))
        : [],
    );
    const layout = leafLayout(-1, slices.length, 0, (i) => [slices[i].slice, doubtful[slices[i].position]]);
    const all = tables.map((table) => ({ ...table, extents: new Map<string, Extent>() }));
    for (const [i, { value }] of (await run.tasks(this.measuring, layout)).entries()) {
      const { extents } = all[slices[i].position];
      for (const [name, extent] of value) extents.set(name, widerExtent(extents.get(name) ?? noExtent(), extent));
    }
    return all;
  }
}
