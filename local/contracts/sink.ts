import { randomBytes } from "node:crypto";
import type { Schema } from "../../core/base/schema/types.ts";
import type { Sink } from "../../core/dataset/connector/sink.ts";
import { type Checks, expectRows, plainContext, runChecks, sent } from "./checks.ts";

/** A sink, and the way to see what its destination holds. */
export interface SinkTarget<Row> {
  sink: Sink<Row, unknown>;
  read(): readonly unknown[] | Promise<readonly unknown[]>;
}

export interface SinkContract<Row> {
  /** Four or more different rows, which `read` should give back as they are. */
  rows: readonly Row[];
  /** Makes an empty destination. It is called for each check. */
  create(): SinkTarget<NoInfer<Row>> | Promise<SinkTarget<NoInfer<Row>>>;
  /** False for a sink whose rows appear as they are written, and stay if the write fails. The default is true. */
  atomic?: boolean;
}

/** One write, taken through its steps by hand. */
class Steps<Row> {
  private readonly context = { ...plainContext(), id: randomBytes(10).toString("hex") };
  private state: unknown;

  constructor(
    private readonly definition: Sink<Row, unknown>["definition"],
    private readonly schema: () => Promise<Schema>,
  ) {}

  async open(): Promise<void> {
    this.state = sent(await this.definition.open?.({ ...this.context, schema: this.schema }));
  }

  /** Gives the rows in two batches. If it `fails`, an error takes the place of the second. */
  async write(rows: readonly Row[], partition: number, fails = false): Promise<unknown> {
    let isDone = false;
    async function* batches(): AsyncIterable<Row[]> {
      if (rows.length > 0) yield sent(rows.slice(0, 1));
      if (fails) throw new Error("The task failed, on purpose.");
      if (rows.length > 1) yield sent(rows.slice(1));
      isDone = true;
    }
    const context = { ...this.withState(), partition, concurrency: 1, attempt: randomBytes(6).toString("hex") };
    const message = await this.definition.write(batches(), context);
    if (!isDone && !fails) throw new Error("write returned before it had read all its batches");
    return sent(message);
  }

  async commit(messages: unknown[]): Promise<unknown> {
    return sent(await this.definition.commit?.(sent(messages), this.withState()));
  }

  async end(step: "abort" | "close"): Promise<void> {
    await this.definition[step]?.(this.withState());
  }

  private withState(): typeof this.context & { state: unknown } {
    return { ...this.context, state: sent(this.state) };
  }
}

/** `schemaOf` infers the columns of rows, as a job would. */
export async function runSinkChecks<Row>(
  { rows, create, atomic = true }: SinkContract<Row>,
  schemaOf: (rows: readonly Row[]) => Promise<Schema>,
): Promise<string[]> {
  if (rows.length < 4) throw new Error("checkSink needs at least four rows.");
  const parts = [rows.slice(0, rows.length >> 1), [], rows.slice(rows.length >> 1)];
  const writeAll = async (steps: Steps<Row>): Promise<unknown[]> => {
    const messages: unknown[] = [];
    for (const [partition, part] of parts.entries()) messages.push(await steps.write(part, partition));
    return messages;
  };
  const check =
    (
      expected: readonly Row[] | undefined,
      run: (steps: Steps<Row>, read: SinkTarget<Row>["read"]) => Promise<unknown>,
    ) =>
    async (): Promise<void> => {
      const { sink, read } = await create();
      const steps = new Steps<Row>(sink.definition, () => schemaOf(rows));
      await steps.open();
      await run(steps, read).catch((error) => steps.end("abort").then(() => Promise.reject(error)));
      await steps.end(expected === undefined ? "abort" : "close");
      if (expected ?? atomic) expectRows(await read(), expected ?? []);
    };
  const checks: Checks = {
    "writes every row once": check(rows, async (steps) => steps.commit(await writeAll(steps))),
    "takes a dataset with no partitions": check([], (steps) => steps.commit([])),
    "may be opened again": check(rows, (steps) => steps.open().then(async () => steps.commit(await writeAll(steps)))),
    "doubles nothing when an attempt fails half-way": check(rows, async (steps) => {
      await steps.write(parts[0], 0, true).catch(() => {});
      await steps.commit(await writeAll(steps));
    }),
    "doubles nothing when attempts finish and lose": check(rows, async (steps) => {
      await writeAll(steps);
      const [winners] = await Promise.all([writeAll(steps), writeAll(steps)]);
      await writeAll(steps);
      await steps.commit(winners);
    }),
    "doubles nothing, and gives the same result, when commit is repeated": check(rows, async (steps) => {
      const messages = await writeAll(steps);
      const first = await steps.commit(messages);
      expectRows([await steps.commit(messages)], [first]);
    }),
    "may be closed twice": check(rows, async (steps) =>
      steps.commit(await writeAll(steps)).then(() => steps.end("close")),
    ),
    [atomic ? "leaves no rows when it is aborted, even twice" : "may be aborted twice"]: check(undefined, (steps) =>
      writeAll(steps).then(() => steps.end("abort")),
    ),
    ...(atomic && {
      "shows no rows before the commit": check(undefined, async (steps, read) => {
        await writeAll(steps);
        expectRows(await read(), []);
      }),
    }),
  };
  return runChecks("The sink", checks);
}
