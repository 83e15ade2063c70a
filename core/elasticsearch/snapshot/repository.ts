import { isLambentError, LambentError } from "../../base/errors/lambent-error.ts";
import { type Files, inside, type Path, prefixOf } from "../../base/ports/paths.ts";
import type { Store } from "../../base/ports/store.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import type { Product } from "../runtime/targets.ts";
import { type Catalogue, joined, latestGeneration, type Newcomer, obstacle, parseCatalogue } from "./catalogue.ts";

/** A file that waits under the key `from`, and its name within the repository. */
export interface StagedFile {
  from: string;
  name: string;
  size: number;
}

/** What a repository may hold before it has a catalogue. */
const EXPECTED = /^([._]|indices$|index\.latest$|(snap|meta)-.*\.dat$|tests-|lost\+found$)/;
const PARALLEL = 32;
const MAX_RACES = 100;

/** A snapshot repository, as the coordinator handles it. Nothing that its catalogue names is changed or deleted. */
export class Repository {
  private readonly prefix: string;

  constructor(
    private readonly store: Store,
    private readonly folder: Path,
    private readonly files: Files,
    private readonly newcomer: Newcomer,
  ) {
    this.prefix = prefixOf(folder);
  }

  /** Throws unless the newcomer could be added now. */
  async check(product?: Product): Promise<void> {
    const { store, folder } = this;
    const names = await store.children(this.prefix);
    if (!names && folder.key !== "" && (await store.stat(folder.key)))
      throw this.refusal("is a file. Choose another path");
    const { catalogue } = await this.read();
    const stranger = names?.find((name) => !EXPECTED.test(name));
    if (catalogue) this.admit(catalogue, product);
    else if (stranger)
      throw this.refusal(`holds other files, such as ${stranger}. Choose an empty folder or a repository`);
  }

  /**
   * Puts the files in place, under names that nothing else has, and only then writes the next catalogue, if no rival
   * has. `added` lists the one new snapshot. A successor may do this again from the start.
   */
  async publish(added: Catalogue, staged: StagedFile[], product: Product): Promise<void> {
    const { store, prefix } = this;
    const isListed = (catalogue?: Catalogue): boolean =>
      catalogue?.snapshots.some(({ uuid }) => uuid === added.snapshots[0].uuid) ?? false;
    try {
      if (!isListed((await this.read()).catalogue)) await this.place(staged);
      for (let races = 0; races < MAX_RACES; races++) {
        // Reading again after a write also catches a number that was free only because a cluster had cleared it away.
        const { generation, catalogue } = await this.read();
        if (isListed(catalogue)) return await this.pointAt(generation);
        if (catalogue) this.admit(catalogue, product);
        const next = catalogue ? joined(catalogue, added) : added;
        await store.create(`${prefix}index-${generation + 1}`, Buffer.from(JSON.stringify(next)));
      }
      throw this.refusal("keeps changing. Try again when fewer are writing to it");
    } catch (error) {
      // After any other fault a write may yet land, so the files stay.
      if (isLambentError(error, "output") && !isListed((await this.read()).catalogue)) {
        for (const { id } of Object.values(added.indices)) await store.deleteFolder(`${prefix}indices/${id}/`);
        await mapParallel(staged, PARALLEL, ({ name }) => store.delete(prefix + name));
      }
      throw error;
    }
  }

  private async place(staged: StagedFile[]): Promise<void> {
    await mapParallel(staged, PARALLEL, ({ from, name }) => this.store.move(from, this.prefix + name));
    await mapParallel(staged, PARALLEL, async ({ name, size }) => {
      if ((await this.store.stat(this.prefix + name))?.size === size) return;
      throw this.refusal(`lost ${name} while it was written. Let nothing else delete from it, and build again`);
    });
  }

  private async read(): Promise<{ generation: number; catalogue?: Catalogue }> {
    const generation = await this.generation();
    if (generation < 0) return { generation };
    const path = inside(this.folder, `index-${generation}`);
    const bytes = await this.store.get(path.key);
    if (!bytes && (await this.generation()) !== generation) return this.read();
    return { generation, catalogue: parseCatalogue(bytes ?? new Uint8Array(0), this.files.show(path)) };
  }

  private async generation(): Promise<number> {
    return latestGeneration((await this.store.children(this.prefix)) ?? []);
  }

  /** `index.latest` serves readers that cannot list. A slower rival may set it back, so the last to write looks again. */
  private async pointAt(generation: number): Promise<void> {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(BigInt(generation));
    await this.store.put(`${this.prefix}index.latest`, bytes);
    const latest = await this.generation();
    if (latest > generation) await this.pointAt(latest);
  }

  private admit(catalogue: Catalogue, product: Product | undefined): void {
    const problem = obstacle(catalogue, this.newcomer, product);
    if (problem) throw this.refusal(problem);
  }

  private refusal(problem: string): LambentError {
    return new LambentError("output", `The repository ${this.files.show(this.folder)} ${problem}.`);
  }
}
