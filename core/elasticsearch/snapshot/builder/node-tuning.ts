import type { NodeOptions } from "../../runtime/node-settings.ts";

/** Below this, Java's optimising compiler costs more than it saves. */
const BRIEF_BYTES = 32 << 20;

const SETTINGS = {
  "indices.memory.index_buffer_size": "30%",
  // This also throttles snapshots.
  "indices.recovery.max_bytes_per_sec": 0,
  "cluster.max_shards_per_node": 100_000,
  "cluster.routing.allocation.node_initial_primaries_recoveries": 64,
  "action.auto_create_index": false,
};

/** A builder lives for minutes. Optimising less code, and inlining less of it, nearly halves the compiler's time. */
const SPARING_COMPILER = [
  "-XX:FreqInlineSize=120",
  "-XX:InlineSmallCode=1000",
  "-XX:MaxInlineLevel=9",
  "-XX:Tier4InvocationThreshold=15000",
  "-XX:Tier4MinInvocationThreshold=2000",
  "-XX:Tier4CompileThreshold=40000",
];

export const HUGE_PAGES = process.platform === "linux" ? ["-XX:+UseTransparentHugePages"] : [];

/** For a node that will index about `bytes`. */
export function tunedFor(bytes: number, heapMb: number): NodeOptions {
  const brief = bytes < BRIEF_BYTES;
  return { heapMb, brief, settings: SETTINGS, javaFlags: brief ? [] : [...SPARING_COMPILER, ...HUGE_PAGES] };
}
