import childProcess from "node:child_process";
import fs from "node:fs";
import { devNull } from "node:os";
import timers from "node:timers";
import timerPromises from "node:timers/promises";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { offTheRecord, type Patch, type Turn } from "../turn.ts";
import { during, type Fn } from "./during.ts";

/** Synchronous I/O is done once, on the coordinator. Replays are given the recorded results. */
export function synchronousIo(): Patch[] {
  const reads = "readFile exists readdir access stat lstat realpath readlink";
  const writes =
    "writeFile appendFile write mkdir mkdtemp rm rmdir unlink rename copyFile cp link symlink truncate chmod";
  const once = (target: object, names: string, changes: boolean): Patch[] =>
    names.split(" ").map((name) =>
      // The name of a file that is written may contain a package's random id, and that id differs in a twin.
      during(target, `${name}Sync`, ({ sideEffects }, real, [path]) =>
        sideEffects.call(changes || typeof path === "number" ? name : `${name} ${path}`, real, changes),
      ),
    );
  return [
    ...once(fs, reads, false),
    ...once(fs, writes, true),
    ...once(childProcess, "exec execFile spawn", true),
    // Opening a file to write may empty it, and the replay still needs a descriptor that it can close.
    during(fs, "openSync", ({ sideEffects }, real, [, flags = "r"]) =>
      sideEffects.dry && flags !== "r" && flags !== 0 ? offTheRecord(() => fs.openSync(devNull, "r+")) : real(),
    ),
  ];
}

export function asynchronousWork(): Patch[] {
  const muted =
    (cancel: Fn, repeats = false) =>
    (turn: Turn, real: () => unknown, [callback]: unknown[]) => {
      if (turn.timersAreIo) turn.onIo?.();
      const timer = real();
      // A client that is made in `run` may need its repeating timers, as a rate limiter needs its refills.
      if (turn.topLevel.active || (repeats && turn.isPackages(callback)))
        turn.topLevel.noteTimer(callback, () => cancel(timer));
      else if (turn.muteTimers) cancel(timer);
      return timer;
    };
  return [
    ...[globalThis, timers].flatMap((target) => [
      during(target, "setTimeout", muted(clearTimeout as Fn)),
      during(target, "setInterval", muted(clearInterval as Fn, true)),
      during(target, "setImmediate", muted(clearImmediate as Fn)),
    ]),
    during(timerPromises, "setTimeout", ({ muteTimers, topLevel }, real) =>
      muteTimers && !topLevel.active ? new Promise(() => {}) : real(),
    ),
    // Other I/O is noticed as it opens a socket or a file, but fetch may use a connection that is open already.
    during(globalThis, "fetch", ({ onIo }, real) => {
      onIo?.();
      return real();
    }),
  ];
}

export function output(): Patch[] {
  return [process.stdout, process.stderr].map((stream) =>
    during(stream, "write", ({ log }, _, [chunk]) => {
      log(String(chunk instanceof Uint8Array ? Buffer.from(chunk) : chunk).replace(/\n$/, ""));
      return true;
    }),
  );
}

/** Refuses `process.exit`, which would end the coordinator with no result and no clean-up. */
export function exiting(): Patch {
  return during(process, "exit", () => {
    throw new LambentError(
      "invalid",
      "The driver called process.exit. Return a result, or throw an error to fail the job.",
    );
  });
}
