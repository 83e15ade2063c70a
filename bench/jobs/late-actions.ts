import { type Context, defineJob, z } from "lambent";

const MB = 1e6;

/** The milliseconds that an action takes, by the driver's clock. */
async function timed(action: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await action();
  return Math.round(performance.now() - started);
}

const PASTS: Record<string, (sc: Context) => Promise<unknown>> = {
  async iterator(sc) {
    let bytes = 0;
    const rows = sc.range(0, 500_000, { partitions: 8 }).map((n) => String(n).padEnd(1000));
    for await (const row of rows.toLocalIterator()) bytes += row.length;
    return bytes;
  },
  async broadcasts(sc) {
    for (let i = 0; i < 20; i++) (await sc.broadcastFrom(() => new Uint8Array(25 * MB))).destroy();
  },
};

/** Times a `foreach` of ten numbers on warm workers, before and after 500 MB have passed through the driver. */
export default defineJob({
  params: z.object({ past: z.enum(Object.keys(PASTS)) }),
  async run(sc, { past }) {
    const small = (): Promise<void> => sc.range(0, 10).foreach(() => {});
    await small();
    const before = await timed(small);
    await PASTS[past](sc);
    return { before, first: await timed(small), next: await timed(small) };
  },
});
