import { Broadcast } from "../lineage/broadcast.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Call } from "../lineage/session.ts";
import { type ClosureRecord, differsOnWorker, keyedWith, operationsOf } from "../replay/closures/records.ts";
import { closeResources, resourcesAt } from "../replay/closures/resources.ts";
import { type Changes, Snapshot } from "../replay/closures/snapshot.ts";
import { Driver, type DriverOptions } from "../replay/driver.ts";
import type { TurnRecord } from "../replay/history.ts";
import { Reseeder, type Twin } from "./reseeder.ts";
import type { TaskClosures } from "./running-task.ts";
import type { WorkerReads } from "./worker-reads.ts";

/** A replica cannot serve the task, and a new one may. */
export class StaleReplicaError extends Error {}

/** A call that has not ended, and whose closures the coordinator recorded. */
interface Pending {
  record: ClosureRecord;
  /** The operations that have been checked against the record. */
  checked: Set<Operation>;
  /** Its closures as they were when it was called, if they changed later in that turn. */
  asCalled?: Snapshot[];
}

/** The task under way. */
interface Serving extends Pick<Pending, "checked"> {
  call?: Pending;
  /** The replica has replayed turns that came after the task's call. */
  isAhead: boolean;
  effects: boolean;
  watched: Set<Snapshot>;
  /** The broadcasts that it may load, to be let go of afterwards. */
  unloaded: Set<Broadcast<unknown>>;
}

/**
 * A worker's copy of a job's driver. It is kept from task to task and replays only the new turns. What a task changes
 * in its closures is put back afterwards; where that cannot be done, the replica is spoiled and serves no other.
 */
export class Replica implements TaskClosures {
  readonly driver: Driver;
  /** The clients and the like that its tasks have reached. */
  readonly resources = new Set<object>();
  spoiled = false;
  /** A task has run on it. */
  used = false;
  /** The job's own code has drawn random numbers in the driver. */
  userDrew = false;

  private readonly pending = new Map<number, Pending>();
  private readonly reseeder: Reseeder;
  /** The snapshots of operations' closures. They stay valid until the next turn is replayed. */
  private readonly snapshots = new Map<Operation, Snapshot>();
  private task?: Serving;
  private rewound: [Snapshot, Changes["cells"]][] = [];

  constructor(
    private readonly options: DriverOptions & { reads: WorkerReads },
    replayTwin: (turns: number) => Promise<Twin>,
  ) {
    this.driver = new Driver({ ...options, onCall: (id, call) => this.called(id, call) });
    this.reseeder = new Reseeder(this.driver, options.program.scripts, () => replayTwin(this.driver.turns));
  }

  async replay(record: TurnRecord): Promise<void> {
    const { reads } = this.options;
    const { result, closures, draws, broadcasts = [] } = record;
    this.snapshots.clear();
    for (const { checked } of this.pending.values()) checked.clear();
    if (result) this.pending.delete(result.call);
    for (const [id, held] of closures ?? []) this.pending.set(id, { record: held, checked: new Set() });
    await reads.fetch(broadcasts);
    const drawn = await this.driver.replay(record);
    reads.release(broadcasts);
    // A task has used up, or filled, a pool that the driver draws from.
    if (this.used && drawn !== (draws?.count ?? 0)) throw new StaleReplicaError();
    this.userDrew ||= draws?.byUser ?? false;
    this.reseeder.advanced(draws?.packages ?? []);
  }

  /** Readies it for a task of the call, which began after `turns` turns. Call `end` afterwards, whatever happens. */
  begin(id: number, turns: number, effects: boolean): void {
    const isAhead = this.driver.turns > turns;
    if (isAhead && !this.driver.pending.has(id)) throw new StaleReplicaError();
    const call = this.pending.get(id);
    this.task = {
      call,
      checked: call?.checked ?? new Set(),
      isAhead,
      effects,
      watched: new Set(),
      unloaded: new Set(),
    };
    for (const snapshot of call?.asCalled ?? []) {
      const cells = snapshot.changes().cells.filter(([{ route }]) => route.depth === 0);
      this.rewound.push([snapshot, cells]);
      this.snapshots.clear();
      snapshot.undo(cells);
    }
  }

  async admit(operation: Operation, part?: unknown[]): Promise<void> {
    const { task } = this;
    if (!task || operation.held.length === 0) return;
    const known = this.snapshots.get(operation);
    if (known && task.watched.has(known)) return;
    let whole = known;
    if (!task.checked.has(operation) || !(known || part)) {
      whole ??= this.snapshotOf(operation);
      this.check(whole, task);
      const before = this.reseeder.count;
      if (!(await this.reseeder.prepare(operation))) throw new StaleReplicaError();
      if (this.reseeder.count > before) whole = undefined;
    }
    const snapshot = part ? this.snapshotOf({ ...operation, held: [part] }) : (whole ?? this.snapshotOf(operation));
    if (!part) this.snapshots.set(operation, snapshot);
    task.watched.add(snapshot);
    const broadcasts = [...snapshot.found.holders].filter((holder) => holder instanceof Broadcast);
    for (const broadcast of broadcasts) if (!broadcast.isLoaded) task.unloaded.add(broadcast);
    // A task that meets a missing broadcast starts again. One with side effects must not, so its broadcasts are fetched
    // first.
    if (task.effects) await this.options.reads.fetch([...task.unloaded].flatMap(({ blocks }) => blocks));
  }

  holds(value: object): boolean {
    for (const { found } of this.task?.watched ?? []) if (found.holds(value)) return true;
    return false;
  }

  /** Puts back what the task changed. Answers the name of a variable that it assigned to, if there is one. */
  end(): string | undefined {
    const { watched = [], unloaded = [] } = this.task ?? {};
    this.task = undefined;
    this.used = true;
    for (const broadcast of unloaded) broadcast.unpersist();
    let assigned: string | undefined;
    let undone = false;
    // Latest first: a snapshot that was taken midway has what the task had changed by then.
    for (const snapshot of [...watched].reverse()) {
      const { variables, cells } = snapshot.changes();
      for (const resource of snapshot.found.resources) this.resources.add(resource);
      assigned ??= variables.find(({ route }) => route.depth === 0)?.route.name();
      undone ||= cells.length > 0;
      this.spoiled ||= snapshot.found.unwatchable || variables.length > 0 || !snapshot.undo(cells);
    }
    for (const snapshot of undone ? watched : [])
      if (snapshot.changes().cells.length > 0) this.snapshots.delete(snapshot.operation);
    if (this.rewound.length > 0) this.snapshots.clear();
    for (const [snapshot, cells] of this.rewound.splice(0).reverse()) this.spoiled ||= !snapshot.write(cells);
    return assigned;
  }

  close(): Promise<void> {
    return closeDriver(this.driver, this.options, this.resources);
  }

  private called(id: number, call: Call): void {
    const pending = this.pending.get(id);
    if (!pending?.record.rewind) return;
    const operations = operationsOf(call, () => false).filter((each) => pending.record.digests.has(each.id));
    pending.asCalled = operations.map((operation) => this.snapshotOf(operation));
  }

  private snapshotOf(operation: Operation): Snapshot {
    return new Snapshot(operation, { scripts: this.options.program.scripts, generators: this.reseeder.generators });
  }

  private check(snapshot: Snapshot, { call, checked, isAhead, watched }: Serving): void {
    const { operation } = snapshot;
    const { skimmed } = this.driver;
    const digests = call?.record.digests.get(operation.id);
    if (skimmed && !(digests && snapshot.found.complete)) throw new StaleReplicaError();
    const finish = call?.record.keyed ? keyedWith(this.options.host.sealKey) : undefined;
    const route = digests && !checked.has(operation) && snapshot.firstDifference(digests, finish);
    if (!route) {
      checked.add(operation);
      return;
    }
    // A difference is no fault if this task has itself changed the variable, through another operator's function.
    const isChanged = (each: Snapshot): boolean => Object.values(each.changes()).some(({ length }) => length > 0);
    if ([...watched].some(isChanged)) return;
    throw this.used || skimmed || isAhead ? new StaleReplicaError() : differsOnWorker(route, operation);
  }
}

/** Closes what a driver has at its top level, and `others`. */
export function closeDriver(driver: Driver, { program }: DriverOptions, others: Iterable<object> = []): Promise<void> {
  driver.topLevel.cancelTimers();
  const atTop = driver.anchors.flatMap((anchor) => resourcesAt(anchor, program.scripts));
  return closeResources([...others, ...atTop]);
}
