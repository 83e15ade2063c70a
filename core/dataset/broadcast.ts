import type { Block } from "../engine/blocks/block-reader.ts";
import { Broadcast } from "../engine/lineage/broadcast.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { Call, Session } from "../engine/lineage/session.ts";
import { bytesOfParts, Collector, rowsIn } from "./actions/collector.ts";
import type { Dataset } from "./dataset.ts";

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
  return dataset.impl.act(stored(operation, store, (blocks) => build(rowsIn(blocks, operation.lineage.codec))));
}

export function broadcastLoaded<T>(
  operation: Operation,
  session: Session,
  load: () => T | Promise<T>,
): Promise<Broadcast<T>> {
  const { codec } = operation.lineage;
  const store = (run: Run): Promise<Block[]> =>
    run.remember(`broadcast ${run.id}`, async () => [
      await run.writeBlock(session.cipher.seal(codec.pack(await load()))),
    ]);
  return session.call(stored(operation, store, ([sealed]) => codec.unpack<T>(session.cipher.unseal(sealed))));
}
