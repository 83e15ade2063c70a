import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { heapOptions } from "../core/base/workspace/budget.ts";

const WRAPPER = "bounded-heap.sh";

/**
 * Lambda starts Node with a heap of nearly all the function's memory, which leaves none for a task's buffers, and its
 * flags override NODE_OPTIONS. So a wrapper puts a local worker's flags after them. Answers the variable that names it.
 */
export function addHeapWrapper(bundle: string, memoryMb: number): Record<string, string> {
  // A zip that is made on Windows has no executable files.
  if (process.platform === "win32") return {};
  // The last argument is the runtime's script.
  const script = `#!/bin/bash\nexec "\${@:1:$#-1}" ${heapOptions(memoryMb).join(" ")} "\${@: -1}"\n`;
  writeFileSync(join(bundle, WRAPPER), script, { mode: 0o755 });
  return { AWS_LAMBDA_EXEC_WRAPPER: `/var/task/${WRAPPER}` };
}
