import { indexes } from "../../base/streams/numbers.ts";
import { leafLayout } from "../../engine/lineage/layout.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Stage } from "../../engine/lineage/stage.ts";
import type { Settings } from "../../engine/planning/settings.ts";
import type { ForeseenStage } from "../../engine/planning/stage-plan.ts";
import type { SavedForms } from "../forms.ts";
import type { Launcher } from "./exchange.ts";
import type { Fragment } from "./fragment.ts";
import { sourcesOf } from "./streams.ts";

/** Each stage of the query `owner` takes the next of `stages`. If those run out, the last runs in rounds. */
export function realLauncher(run: Run, owner: Node, stages: Stage<unknown>[], forms: SavedForms): Launcher {
  return {
    settings: run.settings,
    launch(position, { parts }, output, text) {
      const tasks = parts.flatMap((part) => indexes(part.tasks).map((task) => ({ part, task })));
      const layout = leafLayout(owner.id, tasks.length, 0, (index): Fragment => {
        const { part, task } = tasks[index];
        return { sql: part.sql, inputs: part.sources.map(({ name, share }) => [name, share(task)]), output, forms };
      });
      const last = Math.min(position, stages.length - 1);
      return run.tasks(stages[last], { ...layout, owner }, { round: position - last || undefined, output: text });
    },
    note: (position, line) =>
      run.remember(`sql note ${owner.id} ${position} ${line}`, async () =>
        run.log(`${owner.operation.site.label("sql")}: ${line}`),
      ),
  };
}

/** Runs nothing, and takes every estimate for the truth. It lists the stages in `foreseen`. */
export function dryLauncher(settings: Settings, foreseen: ForeseenStage[]): Launcher {
  return {
    settings,
    async launch(_, stream, __, output) {
      foreseen.push({ output, reads: sourcesOf(stream).flatMap(({ stage }) => stage ?? []) });
      const size = Math.ceil(stream.bytes / 2) + 1;
      const written = [0, 1].map((bucket) => ({
        bucket,
        rows: 0,
        start: bucket * size,
        end: (bucket + 1) * size,
        digest: 0,
      }));
      return [{ value: { written, rowsIn: 0 }, block: { key: "", size: 2 * size, digest: 0 } }];
    },
    note: async () => {},
  };
}
