import { createRequire } from "node:module";
import { pendingCalls } from "./virtual-clock.ts";

/** Makes the virtual clock wait for DuckDB's calls, which run on other threads. Call it before DuckDB is loaded. */
export function holdClockForDuckDb(): void {
  const require = createRequire(import.meta.url);
  const path = require.resolve("@duckdb/node-bindings");
  const real = require(path);
  const held =
    (call) =>
    (...given) => {
      const result = call(...given);
      if (result instanceof Promise) pendingCalls.push(result.catch(() => {}));
      return result;
    };
  const entries = Object.getOwnPropertyNames(real).map((name) => [
    name,
    typeof real[name] === "function" ? held(real[name]) : real[name],
  ]);
  require.cache[path].exports = Object.fromEntries(entries);
}
