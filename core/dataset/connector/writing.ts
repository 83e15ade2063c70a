import { sha256 } from "../../base/codec/sha256.ts";
import { type Failure, JobError, toFailure } from "../../base/errors/failure.ts";
import { isLambentError, LambentError } from "../../base/errors/lambent-error.ts";
import type { Schema } from "../../base/schema/types.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Call, Session } from "../../engine/lineage/session.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { Calling } from "./calling.ts";
import type { Sink, SinkContext } from "./sink.ts";

/** How to find the columns of a sink's input. Once that is done the sink gets `rows`, which may have been kept meanwhile. */
interface Columns {
  rows: Node;
  find(run: Run): Promise<Schema>;
  release(run: Run): Promise<void>;
}

interface Opened {
  state: Uint8Array;
  askedForSchema: boolean;
}

interface Order {
  state: Uint8Array;
  partitions: number;
}

/**
 * The action that writes a dataset to a sink. Each step is recorded before the next begins, so a successor goes on from
 * the right one. Above all it never commits what has been aborted, nor aborts what it knows to be committed.
 */
export class Write<Result> implements Call<Uint8Array, Result> {
  readonly effects = true;
  readonly traits: unknown[];
  private readonly definition: Sink<never, Result>["definition"];
  private readonly calling: Calling;
  /** One for the input, and one for the rows that were kept while its schema was found. */
  private readonly stages: Stage<Uint8Array, Order>[];
  private readonly id: string;

  constructor(
    readonly operation: Operation,
    session: Session,
    private readonly sink: Sink<never, Result>,
    input: Node,
    private readonly columns?: Columns,
  ) {
    this.traits = [sink.name];
    this.definition = sink.definition;
    this.calling = new Calling(sink.definition, session);
    this.id = sha256(`${session.jobId} ${operation.id}`, 20);
    const options = { effects: true, final: true, role: sink.name, limit: this.calling.limit };
    const perform = (task: Task, order: Order): Promise<Uint8Array> => this.writePartition(task, order);
    this.stages = [input, columns?.rows ?? input].map(
      (rows) => new Stage(operation, { ...options, input: rows, perform }),
    );
    operation.lineage.finalizers.set(this.fact("start"), (_, run) => this.finish(run));
  }

  readonly execute = async (run: Run): Promise<Uint8Array> => {
    const failed = run.recall<Failure>(this.fact("failure"));
    try {
      if (failed) throw new JobError(failed);
      const result = run.recall<Uint8Array>(this.fact("result")) ?? (await this.write(run));
      await run.fence();
      await this.finish(run);
      return result;
    } catch (error) {
      // A coordinator that is leaving decides nothing. The fence throws for one that has been replaced.
      if (run.abandoned || isLambentError(error, "cancelled") || run.knows(this.fact("result"))) throw error;
      await run.fence();
      const { lineage, site } = this.operation;
      await run.remember(this.fact("failure"), async () => toFailure(error, lineage.options.locate, site));
      run.stopTasks();
      await run.fence();
      await this.finish(run);
      throw error;
    }
  };

  readonly deliver = (sealed: Uint8Array): Result => this.calling.unseal(sealed);

  private async write(run: Run): Promise<Uint8Array> {
    const { calling, definition } = this;
    await run.remember(this.fact("start"), async () => true);
    const { state, askedForSchema } = await run.remember(this.fact("state"), () => this.open(run));
    await run.fence();
    const stage = this.stages[askedForSchema ? 1 : 0];
    const layout = await run.layout(stage.options.input as Node);
    const outcomes = await run.tasks(stage, layout, { args: { state, partitions: layout.count } });
    const commit = async (): Promise<Uint8Array> => {
      const messages = outcomes.map(({ value }) => calling.unseal(value));
      const context = { ...this.context(run), state: calling.unseal(state) };
      return calling.seal(await calling.call(() => definition.commit?.(messages, context)));
    };
    await run.commit(async () => void (await run.remember(this.fact("result"), commit)));
    if (askedForSchema) await this.columns?.release(run);
    return run.recall(this.fact("result")) as Uint8Array;
  }

  private async open(run: Run): Promise<Opened> {
    await run.fence();
    let askedForSchema = false;
    const schema = async (): Promise<Schema> => {
      askedForSchema = true;
      return (await this.columns?.find(run)) ?? {};
    };
    const state = await this.calling.call(() => this.definition.open?.({ ...this.context(run), schema }));
    return { state: this.calling.seal(state), askedForSchema };
  }

  /** Closes a write that was committed, and aborts any other. */
  private finish(run: Run): Promise<void> {
    return run.remember(this.fact("end"), async () => {
      const opened = run.recall<Opened>(this.fact("state"));
      const context = { ...this.context(run), state: opened && this.calling.unseal(opened.state) };
      const step = run.knows(this.fact("result")) ? "close" : "abort";
      await this.calling.tidy(run, step, () => this.definition[step]?.(context));
    });
  }

  private async writePartition(task: Task, { state, partitions }: Order): Promise<Uint8Array> {
    const { calling, definition } = this;
    const reading: { isDone?: true; failure?: { error: unknown } } = {};
    const batches = (async function* () {
      try {
        for await (const rows of await task.input()) {
          task.discarded(0);
          if (rows.length > 0) yield rows;
        }
        reading.isDone = true;
      } catch (error) {
        reading.failure = { error };
        throw error;
      }
    })();
    const context = { ...calling.inTask(task, state, partitions), id: this.id, attempt: task.attempt };
    const [written] = await Promise.allSettled([calling.call(() => definition.write(batches, context))]);
    await batches.return();
    // Whatever the sink made of an error in its input, that error is the cause.
    if (reading.failure) throw reading.failure.error;
    if (written.status === "rejected") throw written.reason;
    if (reading.isDone) return calling.seal(written.value);
    throw new LambentError(
      "invalid",
      `write of ${this.sink.name} returned before it had read all its batches, so rows would be lost. Read them with for await.`,
    );
  }

  private context(run: Run): SinkContext {
    return { ...this.calling.onCoordinator(run), id: this.id };
  }

  private fact(name: string): string {
    return `${name} of write ${this.operation.id}`;
  }
}
