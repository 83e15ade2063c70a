import type { ScriptIndex } from "../job/script-index.ts";
import type { Operation } from "../lineage/lineage.ts";
import { GeneratorSearch, type Kept, type Twinned } from "../replay/closures/generators.ts";
import { addSetters, cannotReseed, differs, reseed } from "../replay/closures/reseeding.ts";
import type { Driver } from "../replay/driver.ts";

/** A second replay, whose packages drew real random numbers. It may have ended early. */
export interface Twin {
  driver: Driver;
  operations: Map<number, Operation>;
}

/**
 * Every replay draws the driver's random numbers, so whatever a package saved up from them is the same on all workers,
 * and so would be the ids that it makes in tasks. This finds that state and puts a twin's in its place.
 */
export class Reseeder {
  /** The functions and objects that have been reseeded. */
  readonly generators = new WeakSet<object>();
  /** How many values have been replaced. */
  count = 0;
  private readonly packages = new Set<string>();
  private search?: GeneratorSearch;
  private twin?: Twin;

  constructor(
    private readonly driver: Driver,
    private readonly scripts: readonly ScriptIndex[],
    private readonly replayTwin: () => Promise<Twin>,
  ) {}

  /** Call it after each turn, with the packages that drew in it. */
  advanced(packages: readonly string[]): void {
    for (const name of packages) this.packages.add(name);
    if (packages.length > 0) this.search = undefined;
    this.twin = undefined;
  }

  /** Reseeds what an operator's functions can reach. Answers false if the bundle must first be evaluated again. */
  async prepare(operation: Operation): Promise<boolean> {
    if (this.packages.size === 0 || operation.held.length === 0) return true;
    const isFirst = !this.search;
    this.search ??= new GeneratorSearch(this.scripts, this.packages, (script) => this.twinAnchor(script));
    const held: Twinned = { value: operation.held, twin: () => this.twinOf(operation)?.held };
    const kept = this.search.from([held, ...(isFirst ? this.topLevels(this.search) : [])]);
    if (kept.length === 0) return true;
    this.twin ??= await this.replayTwin();
    const unknown = this.twinOf(operation) ? undefined : kept.find(({ source }) => source === held);
    if (unknown) throw cannotReseed(unknown);
    const drawn = kept.filter(differs);
    if (addSetters(drawn)) return false;
    for (const each of drawn) reseed(each);
    this.count += drawn.length;
    for (const generator of new Set(drawn.flatMap(partsOf))) this.generators.add(generator);
    return true;
  }

  private twinAnchor(script: ScriptIndex): object | undefined {
    return this.twin?.driver.anchors.find((anchor) => anchor.script === script)?.fn;
  }

  /** A twin that ended early may have had the same functions in an earlier round of a loop. */
  private twinOf({ id, name, held }: Operation): Operation | undefined {
    const sourceOf = (value: unknown): string => (typeof value === "function" ? String(value) : typeof value);
    const isAlike = (other: Operation): boolean =>
      other.name === name && other.held.map(sourceOf).join() === held.map(sourceOf).join();
    const { operations = new Map<number, Operation>() } = this.twin ?? {};
    return [operations.get(id), ...[...operations.values()].reverse()].find((other) => other && isAlike(other));
  }

  /** A client may make ids by a package that the user's functions never name, as a database's driver does. */
  private topLevels(search: GeneratorSearch): Twinned[] {
    return this.driver.anchors.flatMap(({ fn, script }) => {
      const anchor = { value: fn, twin: () => this.twinAnchor(script) };
      return script.variablesOf(this.packages).map((name) => search.variable(anchor, { script }, name));
    });
  }
}

function partsOf({ fn, receiver, holder, value, use }: Kept): object[] {
  return [fn, use.root === "this" && receiver, holder, value].filter((part): part is object => Object(part) === part);
}
