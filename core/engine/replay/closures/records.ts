/* What the coordinator records of the closures of each action, for workers to check theirs against. */

import { createHmac } from "node:crypto";
import { blame } from "../../../base/errors/failure.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Operation } from "../../lineage/lineage.ts";
import type { Node } from "../../lineage/node.ts";
import type { Call } from "../../lineage/session.ts";
import { refilled } from "./containers.ts";
import { type Captured, type Route, type Surveyed, variableOf } from "./findings.ts";
import { Snapshot } from "./snapshot.ts";

export interface ClosureRecord {
  /** For each operation by its id, the digest of what each route held when the action was called. */
  digests: Map<number, Map<string, number>>;
  /** The digests are hashed again with the seal key, so that a short secret cannot be guessed from them. */
  keyed: boolean;
  /** The driver changed some of that data later in the same turn, so a worker must put it back for the action's tasks. */
  rewind: boolean;
}

export function keyedWith(key: () => Uint8Array): (digest: number) => number {
  return (digest) => createHmac("sha256", key()).update(String(digest)).digest().readInt32LE();
}

/** The operations whose arguments a call's tasks may use. `isStored` says which datasets need not be computed again. */
export function operationsOf({ operation, node }: Call, isStored: (id: number) => boolean): Operation[] {
  const operations = new Set([operation]);
  const nodes = new Set<Node>(node && [node]);
  for (const each of nodes) {
    if (each.cache && isStored(each.cache.id)) continue;
    operations.add(each.operation);
    if (!isStored(each.id)) for (const parent of each.parents) nodes.add(parent);
  }
  return [...operations].filter(({ held }) => held.length > 0);
}

/** Makes the records, on the coordinator. */
export class ClosureRecorder {
  /** The calls of the turn under way, each with its closures as they were when it was made. */
  private captured: { id: number; call: Call; snapshots: Snapshot[] }[] = [];
  /** For each call under way, its own functions, which may run on the coordinator too. */
  private readonly merging = new Map<number, Snapshot>();
  /** For each `sc.once` under way, its function. */
  private readonly local = new Map<number, Snapshot>();
  /** The parts of packages' objects that were changed by a function which ran on the coordinator alone. */
  private readonly changedLocally = new WeakSet<object>();
  /** Variables that a reducer or comparator has changed on the coordinator alone. As in Spark, tasks do not see that. */
  private readonly exempt = new Set<string>();

  constructor(
    private readonly code: Surveyed,
    private readonly isStored: (id: number) => boolean,
    private readonly sealKey: () => Uint8Array,
  ) {}

  /** False while old turns are replayed, since the journal has their records already. */
  live = false;

  readonly capture = (id: number, call: Call): void => {
    if (!this.live) return;
    if (call.local) this.local.set(id, new Snapshot({ ...call.operation, held: [call.local] }, this.code));
    const snapshots = operationsOf(call, this.isStored).map((operation) => new Snapshot(operation, this.code));
    if (snapshots.length > 0) this.captured.push({ id, call, snapshots });
  };

  /** Call it when a turn has ended. It throws if a closure has changed in a way that a worker cannot put back. */
  finishTurn(keyed: boolean): Map<number, ClosureRecord> | undefined {
    const captured = this.captured.splice(0);
    for (const { id, call, snapshots } of captured)
      if (snapshots[0].operation === call.operation) this.merging.set(id, snapshots[0]);
    const records = captured.map(({ id, call, snapshots }) => [id, this.record(call, snapshots, keyed)] as const);
    return records.length > 0 ? new Map(records) : undefined;
  }

  /** Call it when a call has ended, before the turn that it begins. */
  ended(id: number): void {
    const local = this.local.get(id);
    for (const { target } of local ? refilled(local.changes()) : []) this.changedLocally.add(target);
    this.local.delete(id);
    const { variables = [], cells = [] } = this.merging.get(id)?.changes() ?? {};
    this.merging.delete(id);
    for (const { route } of [...variables, ...cells.map(([cell]) => cell)]) {
      if (route.key !== "") this.exempt.add(variableOf(route.key));
    }
  }

  private record(call: Call, snapshots: Snapshot[], keyed: boolean): ClosureRecord {
    const record: ClosureRecord = { digests: new Map(), keyed, rewind: false };
    const finish = keyed ? keyedWith(this.sealKey) : (digest: number): number => digest;
    for (const snapshot of snapshots) {
      const filledOnce = snapshot.found.cells.find(({ target }) => this.changedLocally.has(target));
      if (filledOnce) throw differsOnWorker(filledOnce.route, snapshot.operation);
      const changes = snapshot.changes(true);
      const { variables, cells } = changes;
      const compared = cells.map(([cell]) => cell).filter(({ route }) => route.depth === 0);
      const assigned = variables.filter(({ route }) => route.depth === 0);
      const lost =
        assigned.find((variable) => !wasUndeclared(variable))?.route ??
        compared.find(({ kind }) => !kind.write)?.route ??
        refilled(changes)[0]?.route ??
        snapshot.changedAppearance();
      if (lost) throw changedWhilePending(lost, snapshot.operation, call);
      // A function may name a variable that is declared below the action. It is then taken as the turn left it.
      const { digests } = assigned.length > 0 ? new Snapshot(snapshot.operation, this.code) : snapshot;
      record.rewind ||= compared.length > 0 && assigned.length === 0;
      const kept = [...digests].filter(([route]) => !this.exempt.has(variableOf(route)));
      record.digests.set(snapshot.operation.id, new Map(kept.map(([route, digest]) => [route, finish(digest)])));
    }
    return record;
  }
}

function wasUndeclared({ value, owner, name }: Captured): boolean {
  return value === undefined && !owner.script.startsEmpty(name);
}

function subject(route: Route, { name: operator }: Operation): string {
  const name = route.name();
  return name === undefined
    ? `What was given to ${operator}`
    : `\`${name}\`, which the function given to ${operator} uses,`;
}

function changedWhilePending(route: Route, operation: Operation, call: Call): LambentError {
  const action = call.operation.site.label(call.operation.name);
  const message =
    `${subject(route, operation)} changes after ${action} is called and before it runs. ` +
    "Await the action first, or give the function a `const` copy of the value.";
  return blame(new LambentError("replay", message), operation.site);
}

export function differsOnWorker(route: Route, operation: Operation): LambentError {
  const message =
    `${subject(route, operation)} has another value on a worker than in the driver. Workers get their values by ` +
    "replaying the driver, and do not run what is inside sc.once. Return the value from `await sc.once(() => …)` and " +
    "assign it outside; or, if each worker should have its own, make it with sc.perWorker.";
  return blame(new LambentError("replay", message), operation.site);
}
