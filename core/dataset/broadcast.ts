import type { Block } from "../engine/blocks/block-reader.ts";
import { bytesOfParts, Collector, rowsIn } from "./actions/collector.ts";
import type { Dataset } from "./dataset.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { HELD, type Held, type Operation } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { Call, Session } from "../engine/lineage/session.ts";

/** A value that tasks read and never change. */
export class Broadcast<T> {
  private loaded?: { value: T };

  /** @internal */
  constructor(
    private load: () => T,
    /** @internal Where its value is stored, if it is. */
    public blocks: Block[],
    /** The driver's value or function that it is made from. */
    private given: unknown[],
  ) {}

  /** @internal */
  get isLoaded(): boolean {
    return this.loaded !== undefined;
  }

  /** @internal */
  [HELD](): Held {
    return { compared: this.given, others: this.loaded && [this.loaded.value] };
  }

  get value(): T {
    this.loaded ??= { value: this.load() };
    return this.loaded.value;
  }

  /** Lets go of the decoded value. It is read again if it is used again. */
  unpersist(): void {
    this.loaded = undefined;
  }

  /** Lets go of the value for good. */
  destroy(): void {
    this.loaded = undefined;
    this.blocks = [];
    this.given = ["destroyed"];
    this.load = () => {
      throw new LambentError(
        "invalid",
        "This broadcast was destroyed. Call destroy() only after the last action that needs it.",
      );
    };
  }
}

/** The journal gets only the names of the blocks, so a replay that does not use the value never fetches it. */
function stored<T>(
  operation: Operation,
  store: (run: Run) => Promise<Block[]>,
  decode: (blocks: Uint8Array[]) => T,
): Call<Block[], Broadcast<T>> {
  return {
    operation,
    execute: store,
    async deliver(blocks, reads) {
      const bytes = await reads.lazily(blocks);
      return new Broadcast(() => decode(bytes()), blocks, [...operation.held]);
    },
  };
}

export function broadcastRows<R, T>(
  operation: Operation,
  dataset: Dataset<R>,
  build: (rows: R[]) => T,
): Promise<Broadcast<T>> {
  const collector = new Collector(operation, dataset.node, true);
  const store = async (run: Run): Promise<Block[]> => {
    const parts = await collector.run(run, await run.layout(dataset.node));
    // Checked now, while a damaged block can still be rebuilt: a later coordinator will not know what made it.
    await bytesOfParts(run, parts);
    return parts.flatMap(({ block }) => block ?? []);
  };
  return dataset.act(stored(operation, store, (blocks) => build(rowsIn(blocks, operation.lineage.codec))));
}

export function broadcastLoaded<T>(
  operation: Operation,
  session: Session,
  load: () => T | Promise<T>,
): Promise<Broadcast<T>> {
  const { codec } = operation.lineage;
  const store = (run: Run): Promise<Block[]> =>
    run.remember(`broadcast ${run.id}`, async () => [
      await run.writeBlock(session.vault.seal(codec.pack(await load()))),
    ]);
  return session.call(stored(operation, store, ([sealed]) => codec.unpack<T>(session.vault.unseal(sealed))));
}
