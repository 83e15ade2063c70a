import type { Operation } from "../../lineage/lineage.ts";
import { BYTES } from "./cells.ts";
import type { Captured, Cell, Findings, Route, Surveyed } from "./findings.ts";
import { resourceIn } from "./resources.ts";
import { VariableReader } from "./variables.ts";
import { walk } from "./walk.ts";

export interface Changes {
  /** Variables that were assigned to. They cannot be put back. */
  variables: Captured[];
  /** Each with the contents that it has now. */
  cells: [Cell, unknown[]][];
}

/** All that one operator's functions hold, at one moment. */
export class Snapshot {
  readonly found: Findings;

  constructor(
    readonly operation: Operation,
    private readonly code: Surveyed,
  ) {
    this.found = walk(operation.held, code);
  }

  /** By the key of each route. */
  get digests(): Map<string, number> {
    const set = [...this.found.digests].filter(([, { isUnset }]) => !isUnset);
    return new Map(set.map(([key, { digest }]) => [key, digest.value]));
  }

  /** The first route whose digest is in `others` and is not the same there. */
  firstDifference(others: ReadonlyMap<string, number>, finish = (digest: number): number => digest): Route | undefined {
    const differs = ({ route, digest }: { route: Route; digest: { value: number } }): boolean =>
      others.has(route.key) && others.get(route.key) !== finish(digest.value);
    return [...this.found.digests.values()].find(differs)?.route;
  }

  /** `byAnyone` also reads the variables that none of these functions assigns to, which takes longer. */
  changes(byAnyone = false): Changes {
    const reader = new VariableReader();
    const variables = this.found.variables.filter(
      ({ fn, owner, name, value, assigned }) =>
        (byAnyone || assigned) && !this.isSame(value, reader.read(fn, owner, name)?.value),
    );
    const cells: Changes["cells"] = [];
    for (const cell of this.found.cells) {
      const now = cell.kind.read(cell.target as never);
      if (!this.holdsSame(cell, now)) cells.push([cell, cell.kind === BYTES ? [Buffer.from(now[0] as Buffer)] : now]);
    }
    return { variables, cells };
  }

  /** The route to a package's object whose JSON is no longer the same. */
  changedAppearance(): Route | undefined {
    return this.found.appearances.find((cell) => !this.holdsSame(cell, cell.kind.read(cell.target as never)))?.route;
  }

  /** Gives each cell these contents, and answers whether all took them. */
  write(cells: Changes["cells"]): boolean {
    const stays = (value: unknown): boolean => resourceIn(value, this.code.scripts) !== undefined;
    return cells.every(([cell, contents]) => {
      const { kind, target } = cell;
      try {
        kind.write?.(target as never, contents, stays);
      } catch {
        return false;
      }
      return this.holdsSame({ ...cell, contents }, kind.read(target as never));
    });
  }

  /** Puts back what has changed in these cells, and answers whether it could. */
  undo(cells: Changes["cells"]): boolean {
    return this.write(cells.map(([cell]) => [cell, cell.contents]));
  }

  /** An empty variable that now holds a client counts as unchanged, since a lazily made client is meant to be kept. */
  private isSame(before: unknown, now: unknown): boolean {
    return Object.is(before, now) || (this.isVacant(before) && this.isVacant(now) && Object(now) === now);
  }

  private isVacant(value: unknown): boolean {
    const resource = resourceIn(value, this.code.scripts);
    if (resource) this.found.resources.add(resource);
    return value === undefined || value === null || resource !== undefined;
  }

  private holdsSame({ kind, contents }: Cell, now: unknown[]): boolean {
    if (kind === BYTES) return Buffer.compare(contents[0] as Buffer, now[0] as Buffer) === 0;
    const equal = (a: unknown[], b: unknown[]): boolean =>
      a.length === b.length && a.every((item, i) => Object.is(item, b[i]));
    if (equal(contents, now)) return true;
    const filled = (all: unknown[]): unknown[] => all.filter((_, i) => !this.isVacant(all[i | 1]));
    return kind.keyed === true && equal(filled(contents), filled(now));
  }
}
