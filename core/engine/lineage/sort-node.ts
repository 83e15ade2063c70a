import { asPair } from "../../base/errors/arguments.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { seededRandom } from "../../base/stats/random.ts";
import { sum } from "../../base/streams/numbers.ts";
import { bucketsFor } from "../planning/sizing.ts";
import { type RowForm, sorted } from "../shuffle/reducers.ts";
import { KeyedNode, type Target } from "./keyed-node.ts";
import type { Layout } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import type { Run } from "./run.ts";
import { Stage } from "./stage.ts";
import type { Task } from "./task.ts";

interface Sample {
  rows: number;
  keys: Uint8Array[];
}

/** Partitions then differ in size by about a tenth, and the largest sets the time of the last wave. */
const KEYS_PER_BUCKET = 120;
const MAX_KEYS = 1_000_000;
/** A bound need only be some bytes to compare with, so the start of a long key will do. */
const MAX_BOUND_BYTES = 256;

/** Pairs in order of their keys, across partitions too. Equal keys keep the order they had. */
export class SortNode extends KeyedNode {
  /** One stage for a thinned input and one for the whole, since a stage's tasks run once. */
  private readonly samplers: Stage<Sample, number>[];

  constructor(
    operation: Operation,
    parent: Node,
    readonly form: RowForm,
    private readonly count?: number,
  ) {
    const { descending } = form;
    super(
      operation,
      [parent],
      { reducer: sorted(form), sorts: true, descending, traits: [descending, count] },
      "range",
    );
    if (form.valuesOnly) this.partitioner = undefined;
    const perform = (task: Task, size: number): Promise<Sample> => sampleKeys(operation.name, task, size);
    this.samplers = [0, 1].map(() => new Stage(operation, { input: parent, role: "sample", probe: true, perform }));
  }

  protected override describeShuffle(): string {
    return this.count === 1 ? "gather in one partition" : "sample, then shuffle by range";
  }

  protected override async place(run: Run, [parent]: Layout[]): Promise<Target> {
    const buckets = this.count ?? bucketsFor(parent.count, parent.bytes, run.settings);
    const drawn = buckets === 1 ? [] : chooseBounds(await this.sample(run, parent, buckets), buckets);
    // Caching the parent changes how it is sampled, and blocks written by the first bounds may exist by then.
    const bounds = await run.remember(`bounds ${this.id}`, async () => drawn);
    const descending = this.form.descending ?? false;
    return {
      placement: { kind: "range", id: this.id, count: bounds.length + 1, bounds, descending },
      open: !this.count,
    };
  }

  private async sample(run: Run, parent: Layout, buckets: number): Promise<Sample[]> {
    const wanted = Math.min(KEYS_PER_BUCKET * buckets, MAX_KEYS);
    const draw = async (stage: Stage<Sample, number>, layout: Layout): Promise<Sample[]> =>
      (await run.tasks(stage, layout, { args: Math.ceil(wanted / layout.count) })).map(({ value }) => value);
    const quick = parent.thinned ? await draw(this.samplers[0], parent.thinned) : [];
    return sum(quick.map(({ rows }) => rows)) >= wanted ? quick : draw(this.samplers[1], parent);
  }
}

/** A reservoir sample, which encodes only the keys that it takes. */
async function sampleKeys(operator: string, task: Task, size: number): Promise<Sample> {
  const encoder = new KeyEncoder(task.codec.classes, true);
  const random = seededRandom(task.partition);
  const keys: Uint8Array[] = [];
  let rows = 0;
  for await (const pairs of await task.input()) {
    for (const pair of pairs) {
      const slot = rows++ < size ? keys.length : Math.floor(random() * rows);
      if (slot >= size) continue;
      const [key] = asPair(operator, pair);
      keys[slot] = new Uint8Array(encoder.bytesOf(key).subarray(0, MAX_BOUND_BYTES));
    }
  }
  return { rows, keys };
}

/** Distinct keys that cut the sampled rows into at most `buckets` even ranges. */
function chooseBounds(samples: Sample[], buckets: number): Uint8Array[] {
  const weighted = samples
    .flatMap(({ rows, keys }) => keys.map((key) => ({ key, weight: rows / keys.length })))
    .sort((a, b) => Buffer.compare(a.key, b.key));
  const step = sum(samples.map(({ rows }) => rows)) / buckets;
  const bounds: Uint8Array[] = [];
  let seen = 0;
  for (const { key, weight } of weighted) {
    seen += weight;
    if (bounds.length === buckets - 1) break;
    const repeated = bounds.length > 0 && Buffer.compare(key, bounds[bounds.length - 1]) === 0;
    if (seen >= step * (bounds.length + 1) && !repeated) bounds.push(key);
  }
  return bounds;
}
