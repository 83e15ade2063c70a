import { ChildProcess } from "node:child_process";
import fs from "node:fs";
import { Socket } from "node:net";
import { currentTurn, type Patch } from "../turn.ts";

/**
 * For a replay that may go another way than the driver did. Whatever asynchronous work it begins never gets going, so
 * a branch that the driver did not take can do nothing to the world. A top level does its real work, as it always does.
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
