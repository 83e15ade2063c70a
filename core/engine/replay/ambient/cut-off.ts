import { ChildProcess } from "node:child_process";
import fs from "node:fs";
import { Socket } from "node:net";
import { currentTurn, type Patch } from "../turn.ts";

/**
 * Patches that keep asynchronous I/O from starting. They are for a replay that may take a branch which the driver did
 * not, and so must not affect anything outside. A file's top level still does its I/O, as in every replay.
 */
export function cutOff(): Patch[] {
  const stalled = (target: object, name: string, answer: (receiver: unknown) => unknown): Patch => {
    const original = Reflect.get(target, name);
    function value(this: unknown, ...args: unknown[]): unknown {
      return currentTurn()?.topLevel.active === false ? answer(this) : original.apply(this, args);
    }
    return { target, name, value };
  };
  const never = (): Promise<never> => new Promise(() => {});
  const fileCalls = Object.keys(fs.promises).filter((name) => typeof Reflect.get(fs.promises, name) === "function");
  return [
    ...fileCalls.map((name) => stalled(fs.promises, name, never)),
    ...[...fileCalls, "write", "writev"].filter((name) => name in fs).map((name) => stalled(fs, name, () => {})),
    stalled(Socket.prototype, "connect", (socket) => socket),
    stalled(Socket.prototype, "write", () => true),
    stalled(ChildProcess.prototype, "spawn", () => 0),
    stalled(process, "nextTick", () => {}),
    stalled(globalThis, "fetch", never),
  ];
}
