import { expectArgument, MAX_PARTITIONS } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { checkSchema } from "../../base/schema/types.ts";
import { rebatched } from "../../base/streams/batching.ts";
import { type Batches, pipe } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { estimateItems } from "../../base/workspace/estimate.ts";
import { type Block, openRows, wholeOf } from "../../engine/blocks/block-reader.ts";
import { materialize } from "../../engine/blocks/materialize.ts";
import { encodeRows } from "../../engine/blocks/row-frames.ts";
import { type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Session } from "../../engine/lineage/session.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { ReadHints, Task } from "../../engine/lineage/task.ts";
import { Calling } from "./calling.ts";
import type { Source } from "./source.ts";

/** What `open` and `plan` gave, sealed. */
interface Planned {
  state: Uint8Array;
  splits: Uint8Array[];
  bytes: number;
}

/** A split to read from the source. */
interface Live {
  state: Uint8Array;
  split: Uint8Array;
  partitions: number;
}

type Part = Live | { state: Uint8Array; block: Block };

/** Only to compare datasets by, where a source gives no size. */
const SPLIT_BYTES = 16 << 20;
const STORE = "store the rows";

/**
 * The dataset of a source. Unless the source is repeatable, a stage of its own stores each split when it is first needed.
 * So the job has one version of the rows, whatever is retried and however many actions read them.
 */
export class ReadNode extends Node {
  private readonly definition: Source<unknown>["definition"];
  private readonly calling: Calling;
  private readonly storing?: Stage<undefined>;
  /** What the source holds open in this process. */
  private readonly releases: (() => unknown)[] = [];
  private readonly blocks = new Map<number, Block>();

  constructor(
    operation: Operation,
    session: Session,
    private readonly source: Source<unknown>,
    traits: unknown[] = [],
  ) {
    super(operation, [], [source.name, ...traits]);
    const { definition } = source;
    this.definition = definition;
    this.calling = new Calling(definition, session);
    if (!definition.repeatable || definition.maxTasks) {
      this.foreseen = [{ output: STORE, reads: [] }];
      this.storing = new Stage(operation, {
        role: source.name,
        limit: this.calling.limit,
        output: () => STORE,
        perform: (task) => this.store(task),
      });
    }
    if (definition.schema) this.schema = { source: this, columns: (run) => this.columns(run) };
    operation.lineage.finalizers.set(this.fact("plan"), (planned, run) => this.close(run, planned as Planned));
  }

  protected override get detail(): string {
    return this.source.name;
  }

  /** What the source's `open` gave. */
  async state<State>(run: Run): Promise<State> {
    return this.calling.unseal((await this.plan(run)).state);
  }

  async layout(run: Run): Promise<Layout> {
    const planned = await this.plan(run);
    const { state, splits, bytes } = planned;
    const { storing, blocks } = this;
    const partitions = splits.length;
    const direct = leafLayout(this.id, partitions, bytes, (i): Part => ({ state, split: splits[i], partitions }));
    if (!storing) return direct;
    if (partitions === 0) await this.close(run, planned);
    const stored: Layout = {
      ...leafLayout(this.id, partitions, bytes, (i): Part => ({ state, block: blocks.get(i) as Block })),
      settled: false,
      prepare: async (asked, asking) => {
        const wanted = asking.leavesWhenIdle && this.releases.length > 0 ? indexes(partitions) : asked;
        const outcomes = await asking.tasks(storing, direct, { partitions: wanted });
        for (const [i, { block }] of outcomes.entries()) blocks.set(wanted[i], block as Block);
        stored.settled = blocks.size === partitions;
        if (stored.settled) await asking.fence().then(() => this.close(asking, planned));
      },
    };
    return stored;
  }

  async open({ data }: Split, task: Task, { sync, rows }: ReadHints): Promise<Batches<unknown>> {
    const part = data as Part;
    const decode = this.definition.decoder?.(this.calling.unseal(part.state));
    const decoded = (items: Batches<unknown>): Batches<unknown> =>
      decode
        ? pipe(items, function* (batch) {
            for (const item of batch) yield* nonEmpty(decode(item));
          })
        : items;
    if ("block" in part) {
      // The task counts a source's rows itself.
      const uncounted = Object.create(task, { counted: { value: undefined } });
      return decoded(await openRows(task.blocks, [wholeOf(part.block)], uncounted, sync));
    }
    const batches = decoded(this.items(part, task, rows));
    return sync ? materialize(batches, task) : batches;
  }

  private async store(task: Task): Promise<undefined> {
    const items = pipe(this.items(task.split.data as Live, task), (batch) => {
      if (!this.definition.decoder) task.produced(batch.length);
      return [batch];
    });
    // A block that is lost can be rebuilt only to the byte, so the source's pages must leave no trace in it.
    await task.writeBlock(encodeRows(rebatched(items), task.codec));
    return undefined;
  }

  private async *items(part: Live, task: Task, rows?: number): AsyncIterable<unknown[]> {
    const { calling, definition } = this;
    const context = { ...calling.inTask(task, part.state, part.partitions), rows };
    try {
      const batches = definition.read(calling.unseal(part.split), context);
      if (!(Symbol.asyncIterator in Object(batches) || Symbol.iterator in Object(batches))) {
        if (batches instanceof Promise) batches.catch(() => {});
        throw new LambentError(
          "invalid",
          `read of ${this.detail} must be a generator: async *read(split) { yield rows; }.`,
        );
      }
      for await (const batch of batches) {
        expectArgument(Array.isArray(batch), `The source ${this.detail}`, "read to yield arrays of rows", batch);
        task.discarded(estimateItems(batch));
        // A copy, since the source may fill the same array again.
        yield* nonEmpty(batch.slice());
      }
    } catch (error) {
      throw calling.cleaned(error);
    }
  }

  /** One fact for both calls, so that no successor plans with what another process held open. */
  private plan(run: Run): Promise<Planned> {
    const { calling, definition } = this;
    return run.remember(this.fact("plan"), async () => {
      const defer = (release: () => unknown): void => {
        this.releases.push(release);
        run.onLeave(() => this.release());
      };
      const context = { ...calling.onCoordinator(run), parallelism: run.settings.parallelism, defer };
      let opened: { state: unknown } | undefined;
      try {
        opened = { state: await calling.call(() => definition.open?.(context)) };
        const { state } = opened;
        const splits = await calling.call(() => definition.plan({ ...context, state }));
        const expected = `plan to give an array of at most ${MAX_PARTITIONS} splits`;
        const found = Array.isArray(splits) ? splits.length : typeof splits;
        expectArgument(
          Array.isArray(splits) && splits.length <= MAX_PARTITIONS,
          `The source ${this.detail}`,
          expected,
          found,
        );
        const bytes = definition.bytes?.(state) ?? splits.length * SPLIT_BYTES;
        return { state: calling.seal(state), splits: splits.map((split) => calling.seal(split)), bytes };
      } catch (error) {
        await (opened ? this.shut(run, opened.state) : this.release());
        throw error;
      }
    });
  }

  private columns(run: Run): ReturnType<NonNullable<Node["schema"]>["columns"]> {
    return run.remember(this.fact("schema"), async () => {
      const schema = (await this.calling.call(() => this.definition.schema?.(this.calling.onCoordinator(run)))) ?? {};
      checkSchema(`The source ${this.detail}`, schema);
      return schema;
    });
  }

  private close(run: Run, { state }: Planned): Promise<void> {
    return run.remember(this.fact("close"), () => this.shut(run, this.calling.unseal(state)));
  }

  private async shut(run: Run, state: unknown): Promise<void> {
    await this.calling.tidy(run, "close", () => this.definition.close?.({ ...this.calling.onCoordinator(run), state }));
    await this.release();
  }

  private async release(): Promise<void> {
    await Promise.allSettled(this.releases.splice(0).map(async (release) => release()));
  }

  private fact(name: string): string {
    return `${name} of source ${this.id}`;
  }
}

const nonEmpty = <T>(batch: T[]): T[][] => (batch.length > 0 ? [batch] : []);
