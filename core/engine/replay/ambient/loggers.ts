import type { Anchor } from "../../job/bundle.ts";
import { isLogger, resourcesAt } from "../closures/resources.ts";
import { currentTurn, type Patch } from "../turn.ts";

const LEVELS = ["trace", "debug", "verbose", "log", "info", "warn", "error", "fatal"];

/**
 * Silences the loggers at a bundle's top level while a turn is replayed. One that writes through a thread, a file or a
 * socket of its own would otherwise repeat the driver's lines on every worker.
 */
export function mutedLoggers(anchor: Anchor): Patch[] {
  const loggers = anchor.script.hasPackages ? resourcesAt(anchor, [anchor.script]).filter(isLogger) : [];
  return loggers.flatMap((target) =>
    LEVELS.flatMap((name) => {
      const original = Reflect.get(target, name);
      function value(this: unknown, ...args: unknown[]): unknown {
        return currentTurn()?.sideEffects.replaying ? this : original.apply(this, args);
      }
      return typeof original === "function" ? [{ target, name, value }] : [];
    }),
  );
}
