import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let collect: (() => void) | undefined;

/**
 * Collects garbage if the process holds more than `aboveBytes`. V8 frees dead buffers lazily, tens of megabytes at a
 * time, and a small worker would be killed for them. It takes milliseconds, since the engine keeps its data off the heap.
 */
export function reclaim(aboveBytes: number): boolean {
  if (process.memoryUsage.rss() <= aboveBytes) return false;
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as () => void;
  }
  collect();
  return true;
}
