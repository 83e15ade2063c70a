import type { Schema } from "../../base/schema/types.ts";
import { type Connector, type ConnectorContext, checkConnector, type TaskContext } from "./connector.ts";

export interface PlanContext extends ConnectorContext {
  /** How many splits would keep all the job's workers busy. */
  parallelism: number;
  /**
   * For what this process must hold open while tasks read, such as a transaction. `release` runs once the source is
   * closed, or sooner if this coordinator hands the job over.
   */
  defer(release: () => unknown): void;
}

export interface ReadContext<State> extends TaskContext<State> {
  /** Set if no more than about this many rows are wanted. */
  rows?: number;
}

/** `State` and each `Split` must be plain data. They are encrypted wherever they are stored. */
export interface SourceDefinition<Item, Split, State = undefined, Row = Item> extends Connector {
  /**
   * Promises that a split gives the same rows in the same order whenever it is read. Its rows then go straight to each
   * action. Otherwise, and under `maxTasks`, they are stored when first read, and all actions get those.
   */
  repeatable?: boolean;
  /** Runs on the coordinator, before `plan`. The other functions get its result as `state`. */
  open?(context: PlanContext): State | Promise<State>;
  /** Runs on the coordinator, once in a job. Each split becomes a partition. */
  plan(context: PlanContext & { state: State }): readonly Split[] | Promise<readonly Split[]>;
  /** Runs on a worker, and yields arrays. If it throws, the split is read again from its start. */
  read(split: Split, context: ReadContext<State>): AsyncIterable<readonly Item[]> | Iterable<readonly Item[]>;
  /** Lets `read` yield a form that is cheap to store, such as chunks of bytes. It gives the function that makes rows of one. */
  decoder?(state: State): (item: Item) => Row[];
  /** Runs on the coordinator once no split will be read again. */
  close?(context: ConnectorContext & { state: State }): unknown;
  /** The rows' columns, for SQL and for saves. Left out, a pass over the rows finds them. */
  schema?(context: ConnectorContext): Schema | Promise<Schema>;
  /** A rough size in bytes of all the rows, by which joins and shuffles are planned. */
  bytes?(state: State): number;
}

/** Something that `sc.read` makes a dataset of. */
export interface Source<out Row> {
  readonly kind: "source";
  readonly name: string;
  readonly _row?: Row;
  /** @internal */
  readonly definition: SourceDefinition<unknown, unknown, unknown>;
}

/** Describes how to read from somewhere. Nothing is read until an action needs the rows. */
export function defineSource<Item, Split, State = undefined, Row = Item>(
  definition: SourceDefinition<Item, Split, State, Row>,
): Source<Row> {
  const optional = ["open", "decoder", "close", "schema", "bytes"];
  const name = checkConnector("defineSource", definition, ["plan", "read"], optional, ["repeatable"]);
  return { kind: "source", name, definition: definition as Source<Row>["definition"] };
}
