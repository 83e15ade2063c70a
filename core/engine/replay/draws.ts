import type { ScriptIndex } from "../job/script-index.ts";

/**
 * A draw is one use of something that differs between processes: a random number, the pid or the host name. This sums
 * up the draws of one turn.
 */
export interface Draws {
  count: number;
  /** The packages that drew, or had another package draw for them. */
  packages: string[];
  /** The job's own code drew. */
  byUser: boolean;
}

/** A stack trace takes microseconds, so a loop that draws more than this is only sampled. */
const ALWAYS_TRACED = 2000;
const TRACE_EVERY = 251;

/** The stack as V8 writes it, deep enough to reach the user's frames from inside a package. */
export function deepStack(): string {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, { stackTraceLimit: 64, prepareStackTrace: undefined });
  const { stack = "" } = new Error();
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return stack;
}

/** The packages on a stack above the job's own code, innermost first. One that only imports another is left out. */
export function packagesAtWork(scripts: readonly ScriptIndex[], stack: string): string[] {
  const frames = scripts.flatMap((script) => script.packagesOn(stack));
  const own = frames.findIndex((name) => !name);
  return (own < 0 ? frames : frames.slice(0, own)) as string[];
}

/** Counts the draws of one turn. If it `traces` them it also finds out who made them. */
export class DrawCounter {
  private readonly counts = new Map<string, number>();
  private readonly packages = new Set<string>();
  private byUser = false;
  private total = 0;

  constructor(
    private readonly scripts: readonly ScriptIndex[],
    private readonly traces: boolean,
  ) {}

  get draws(): Draws | undefined {
    return this.total === 0 ? undefined : { count: this.total, packages: [...this.packages], byUser: this.byUser };
  }

  /** Answers whether a package is known to have made this one. */
  note(source: string): boolean {
    const count = (this.counts.get(source) ?? 0) + 1;
    this.counts.set(source, count);
    this.total++;
    if (!this.traces || (count > ALWAYS_TRACED && count % TRACE_EVERY !== 0)) return false;
    const found = this.scripts.some(({ hasPackages }) => hasPackages) ? packagesAtWork(this.scripts, deepStack()) : [];
    for (const name of found) this.packages.add(name);
    this.byUser ||= found.length === 0;
    return found.length > 0;
  }
}
