import { randomInt } from "node:crypto";
import os from "node:os";
import { currentTurn, offTheRecord, type Patch, type Turn } from "../turn.ts";
import { during } from "./during.ts";

const OF_OS =
  "arch availableParallelism cpus freemem homedir hostname loadavg machine networkInterfaces platform release tmpdir " +
  "totalmem type uptime userInfo version";
const OF_PROCESS = "cwd cpuUsage memoryUsage resourceUsage uptime";
/** Packages put these into ids to tell processes apart, so reading one counts as a random draw. */
const IDENTIFYING = new Set(["pid", "hostname", "networkInterfaces"]);

/** What a driver can ask about its process and its machine. Every replay gets the coordinator's answers. */
export function machine(): Patch[] {
  const recorded = (turn: Turn, name: string, real: () => unknown): unknown => {
    const replayed = turn.sideEffects.call(name, real, false);
    if (!IDENTIFYING.has(name) || !turn.drawsAfresh(name)) return replayed;
    // One process may replay many times, and on Lambda all workers have the same pid. So a made-up pid is given, from a
    // range that real ones do not use.
    return name === "pid" ? offTheRecord(() => randomInt(2 ** 23, 2 ** 31)) : real();
  };
  const functions = (target: object, names: string): Patch[] =>
    names.split(" ").map((name) => during(target, name, (turn, real) => recorded(turn, name, real)));
  const values = (["pid", "ppid", "argv", "argv0", "execArgv", "execPath"] as const).map((name): Patch => {
    const real = process[name];
    const get = (): unknown => {
      const turn = currentTurn();
      return turn ? recorded(turn, name, () => real) : real;
    };
    return { target: process, name, get };
  });
  return [...functions(os, OF_OS), ...functions(process, OF_PROCESS), ...values, highResolutionTime()];
}

function highResolutionTime(): Patch {
  const { bigint } = process.hrtime;
  // Rounded to 100 µs, so that a loop that waits on it leaves a short record.
  const now = (): bigint => {
    const ticks = currentTurn()?.sideEffects.clock("hrtime", () => Number(offTheRecord(bigint) / 100_000n));
    return ticks === undefined ? bigint() : BigInt(ticks) * 100_000n;
  };
  const hrtime = ([seconds, nanos] = [0, 0]): number[] => {
    const since = now() - BigInt(seconds) * 1_000_000_000n - BigInt(nanos);
    return [Number(since / 1_000_000_000n), Number(since % 1_000_000_000n)];
  };
  return { target: process, name: "hrtime", value: Object.assign(hrtime, { bigint: now }) };
}
