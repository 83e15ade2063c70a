import childProcess from "node:child_process";
import crypto from "node:crypto";
import fs from "node:fs";
import { devNull } from "node:os";
import timers from "node:timers";
import timerPromises from "node:timers/promises";
import { LambentError } from "../errors/lambent-error.ts";
import { currentTurn, offTheRecord, type Patch, type Turn } from "./turn.ts";

/*
 * The parts of the world that a driver can reach without awaiting anything, and what they do during a turn.
 * A replacement that outlives its turn, because a module kept it, acts as the real thing again.
 */

type Fn = (...args: unknown[]) => unknown;

function during(
  target: object,
  name: string,
  act: (turn: Turn, real: () => unknown, args: unknown[]) => unknown,
): Patch {
  const original = (target as Record<string, Fn>)[name];
  const replacement = (...args: unknown[]): unknown => {
    const turn = currentTurn();
    if (!turn) return original.apply(target, args);
    return act(turn, () => offTheRecord(() => original.apply(target, args)), args);
  };
  // For `util.promisify.custom` and the like.
  return [target, name, Object.defineProperties(replacement, symbolProperties(original))];
}

function symbolProperties(fn: Fn): PropertyDescriptorMap {
  const all = Object.getOwnPropertyDescriptors(fn) as PropertyDescriptorMap;
  return Object.fromEntries(Object.getOwnPropertySymbols(fn).map((symbol) => [symbol, all[symbol]]));
}

function clocks(): Patch[] {
  const RealDate = Date;
  const now = during(RealDate, "now", ({ tape }, real) => tape.clock("date", real as () => number));
  const time = now[2] as () => number;
  const DriverDate = new Proxy(RealDate, {
    apply: () => new RealDate(time()).toString(),
    construct: (_, args, target) => Reflect.construct(RealDate, args.length > 0 ? args : [time()], target),
  });
  // Rounded, so that a loop that waits on it leaves a short record.
  const elapsed = (real: () => unknown) => (): number => Math.floor((real() as number) * 10) / 10;
  return [
    now,
    [globalThis, "Date", DriverDate],
    [RealDate.prototype, "constructor", DriverDate],
    during(performance, "now", ({ tape }, real) => tape.clock("performance", elapsed(real))),
  ];
}

function randomness(): Patch[] {
  const hasCallback = (args: unknown[]): boolean => typeof args.at(-1) === "function";
  const fill = ({ entropy }: Turn, _: unknown, args: unknown[]): unknown => entropy.fill(...(args as [Uint8Array]));
  return [
    during(Math, "random", ({ entropy }) => entropy.random()),
    during(crypto, "randomUUID", ({ entropy }) => entropy.uuid()),
    during(crypto.webcrypto, "randomUUID", ({ entropy }) => entropy.uuid()),
    during(crypto.webcrypto, "getRandomValues", fill),
    during(crypto, "randomFillSync", fill),
    during(crypto, "randomBytes", ({ entropy }, real, args) =>
      hasCallback(args) ? real() : entropy.bytes(args[0] as number),
    ),
    during(crypto, "randomInt", ({ entropy }, real, args) => {
      const [min, max] = (args.length === 1 ? [0, ...args] : args) as number[];
      return hasCallback(args) ? real() : entropy.integer(min, max);
    }),
  ];
}

function environment(): Patch {
  const real = process.env;
  // What the driver itself has set during this turn, which it must read back.
  const written = new WeakMap<Turn, Set<string>>();
  const wrote = (name: string | symbol): true => {
    const turn = currentTurn();
    if (turn) written.set(turn, (written.get(turn) ?? new Set<string>()).add(String(name)));
    return true;
  };
  const read = (name: string | symbol): string | undefined => {
    const turn = currentTurn();
    const own = !turn || typeof name === "symbol" || name in Object.prototype || written.get(turn)?.has(name);
    return own ? real[name as string] : turn.tape.env(name, () => real[name]);
  };
  const names = (): string[] => {
    const turn = currentTurn();
    if (!turn) return Object.keys(real);
    const recorded = turn.tape.envNames(real);
    return [...new Set([...recorded, ...(written.get(turn) ?? [])])].filter((name) => read(name) !== undefined);
  };
  const proxy = new Proxy<object>(
    {},
    {
      get: (_, name) => read(name),
      has: (_, name) => read(name) !== undefined,
      set: (_, name, value) => Reflect.set(real, name, value) && wrote(name),
      deleteProperty: (_, name) => Reflect.deleteProperty(real, name) && wrote(name),
      ownKeys: names,
      getOwnPropertyDescriptor(_, name) {
        const value = read(name);
        return typeof value === "string" ? { value, enumerable: true, writable: true, configurable: true } : undefined;
      },
    },
  );
  return [process, "env", proxy];
}

/** Done once, on the coordinator. */
function synchronousIo(): Patch[] {
  const reads = "readFile exists readdir access";
  const writes =
    "writeFile appendFile write mkdir mkdtemp rm rmdir unlink rename copyFile cp link symlink truncate chmod";
  const once = (target: object, names: string, changes: boolean): Patch[] =>
    names.split(" ").map((name) => during(target, `${name}Sync`, ({ tape }, real) => tape.call(real, changes)));
  return [
    ...once(fs, reads, false),
    ...once(fs, writes, true),
    ...once(childProcess, "exec execFile spawn", true),
    // Opening a file to write may empty it, and the replay still needs a descriptor that it can close.
    during(fs, "openSync", ({ tape }, real, [, flags = "r"]) =>
      tape.dry && flags !== "r" && flags !== 0 ? offTheRecord(() => fs.openSync(devNull, "r+")) : real(),
    ),
  ];
}

function asynchronousWork(): Patch[] {
  const muted = (cancel: Fn) => (turn: Turn, real: () => unknown) => {
    const timer = real();
    if (turn.muteTimers) cancel(timer);
    return timer;
  };
  return [
    ...[globalThis, timers].flatMap((target) => [
      during(target, "setTimeout", muted(clearTimeout as Fn)),
      during(target, "setInterval", muted(clearInterval as Fn)),
      during(target, "setImmediate", muted(clearImmediate as Fn)),
    ]),
    during(timerPromises, "setTimeout", ({ muteTimers }, real) => (muteTimers ? new Promise(() => {}) : real())),
    // Other I/O is noticed as it opens a socket or a file, but fetch may use a connection that is open already.
    during(globalThis, "fetch", ({ onIo }, real) => {
      onIo?.();
      return real();
    }),
  ];
}

function output(): Patch[] {
  return [process.stdout, process.stderr].map((stream) =>
    during(stream, "write", ({ log }, _, [chunk]) => {
      log(String(chunk instanceof Uint8Array ? Buffer.from(chunk) : chunk).replace(/\n$/, ""));
      return true;
    }),
  );
}

/** It would end the coordinator with no result and no clean-up. */
function exiting(): Patch {
  return during(process, "exit", () => {
    throw new LambentError(
      "invalid",
      "The driver called process.exit. Return a result, or throw an error to fail the job.",
    );
  });
}

let patches: Patch[] | undefined;

export function ambientPatches(): Patch[] {
  patches ??= [
    ...clocks(),
    ...randomness(),
    environment(),
    ...synchronousIo(),
    ...asynchronousWork(),
    ...output(),
    exiting(),
  ];
  return patches;
}
