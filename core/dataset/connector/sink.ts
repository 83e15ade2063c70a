import type { Schema } from "../../base/schema/types.ts";
import { type Connector, type ConnectorContext, checkConnector, type TaskContext } from "./connector.ts";

export interface SinkContext extends ConnectorContext {
  /** Names this write, in 20 hexadecimal digits. It is the same through retries and hand-overs, and new in each job. */
  id: string;
}

export interface OpenContext extends SinkContext {
  /** The columns of the rows that will be written. It may take a pass over them. */
  schema(): Promise<Schema>;
}

export interface WriteContext<State> extends TaskContext<State>, SinkContext {
  /** Differs in every call of `write`. */
  attempt: string;
}

/**
 * `State`, each `Message` and the `Result` must be plain data. They are encrypted wherever they are stored. Any of the
 * functions may be called again after a fault.
 */
export interface SinkDefinition<Row, Message, Result = undefined, State = undefined> extends Connector {
  /** Runs on the coordinator, before the rows are computed. `write` and `commit` get its result as `state`. */
  open?(context: OpenContext): State | Promise<State>;
  /** Runs on a worker for each partition, and must read all the batches. Of a partition's attempts, one wins. */
  write(batches: AsyncIterable<Row[]>, context: WriteContext<State>): Message | Promise<Message>;
  /** Runs on the coordinator with the winners' messages, in the order of the partitions, and gives the action's result. */
  commit?(messages: Message[], context: SinkContext & { state: State }): Result | Promise<Result>;
  /** Runs on the coordinator if the write fails or its job ends first. It has no `state` unless `open` got that far. */
  abort?(context: SinkContext & { state?: State }): unknown;
  /** Runs on the coordinator once the commit's result is safe, and `commit` will not be called again. */
  close?(context: SinkContext & { state: State }): unknown;
}

/** Something that `dataset.write` writes rows to. */
export interface Sink<in Row, out Result> {
  readonly kind: "sink";
  readonly name: string;
  readonly _write?: (row: Row) => Result;
  /** @internal */
  readonly definition: SinkDefinition<unknown, unknown, unknown, unknown>;
}

/** Describes how to write to somewhere. Annotate `batches` to give it a type of row. */
export function defineSink<Row, Message, Result = undefined, State = undefined>(
  definition: SinkDefinition<Row, Message, Result, State>,
): Sink<Row, Result> {
  const name = checkConnector("defineSink", definition, ["write"], ["open", "commit", "abort", "close"]);
  return { kind: "sink", name, definition: definition as Sink<Row, Result>["definition"] };
}
