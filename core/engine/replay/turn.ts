import { createHook } from "node:async_hooks";
import type { Entropy } from "./entropy.ts";
import type { SideEffects } from "./side-effects.ts";
import type { TopLevel } from "./top-level.ts";

/**
 * A driver runs in turns. One begins when the driver is started or given a result, and lasts until the microtask queue
 * is empty. Nothing else can run in between, so whatever happens during a turn is the driver's doing, and whatever the
 * driver does outside one follows from I/O that a replay would not have.
 */
export interface Turn {
  sideEffects: SideEffects;
  entropy: Entropy;
  /**
   * Notes a draw from the named source. It answers true if the caller should use this process's real value in place of
   * the seeded one.
   */
  drawsAfresh(source: string): boolean;
  topLevel: TopLevel;
  /** Whether a function is a package's. */
  isPackages(fn: unknown): boolean;
  /** Timers set in `run` never fire: a worker must not go on running a driver that it only replays. */
  muteTimers: boolean;
  log(text: string): void;
  /** Told when the driver starts asynchronous I/O. */
  onIo?(resource?: string): void;
  /** Whether setting a timer counts as starting I/O. */
  timersAreIo: boolean;
}

/** A property that is replaced for the length of each turn. */
export type Patch = { target: object; name: string } & ({ value: unknown } | { get(): unknown });

const IO_RESOURCE = /^(FSREQ|TCP|UDP|GETADDRINFO|QUERY|HTTP|PROCESS|PIPECONNECT|WORKER)/;
const nextImmediate = setImmediate;
const { nextTick } = process;

let current: Turn | undefined;

const ioWatch = createHook({
  init(_id, type) {
    if (IO_RESOURCE.test(type)) current?.onIo?.(type);
  },
});

export function currentTurn(): Turn | undefined {
  return current;
}

/**
 * Runs the engine's own code in the middle of a turn, with the real clock, files and random numbers. Nothing is
 * recorded.
 */
export function offTheRecord<T>(fn: () => T): T {
  const turn = current;
  current = undefined;
  try {
    return fn();
  } finally {
    current = turn;
  }
}

/** Calls `begin`, and resolves once all that it set going has run as far as it can. */
export function runTurn(turn: Turn, patches: readonly Patch[], begin: () => void): Promise<void> {
  return new Promise((resolve) => {
    nextImmediate(() => {
      const undo = patches.map(apply);
      if (turn.onIo) ioWatch.enable();
      current = turn;
      // A tick that is queued from a microtask runs once no microtask is left.
      queueMicrotask(() =>
        nextTick(() => {
          current = undefined;
          if (turn.onIo) ioWatch.disable();
          for (const restore of undo.reverse()) restore();
          resolve();
        }),
      );
      begin();
    });
  });
}

function apply(patch: Patch): () => void {
  const { target, name } = patch;
  const holder = target as Record<string, unknown>;
  if ("get" in patch) {
    const before = Object.getOwnPropertyDescriptor(target, name) as PropertyDescriptor;
    const set = (value: unknown): void => void Reflect.defineProperty(target, name, { ...before, value });
    Reflect.defineProperty(target, name, { get: patch.get, set });
    return () => {
      if (Object.getOwnPropertyDescriptor(target, name)?.get === patch.get)
        Reflect.defineProperty(target, name, before);
    };
  }
  const before = holder[name];
  holder[name] = patch.value;
  return () => {
    // If the driver has replaced this property itself, its value stays.
    if (holder[name] === patch.value) holder[name] = before;
  };
}
