import type { Copier } from "../../base/codec/copier.ts";
import { notAPair, notIterable } from "../../base/errors/arguments.ts";
import { blame } from "../../base/errors/failure.ts";
import { isThenable, unawaited } from "../../base/errors/promises.ts";
import type { CallSite } from "../../base/errors/source-locator.ts";
import { BatchSizer } from "../../base/streams/batching.ts";
import { type Batches, pipe } from "../../base/streams/flow.ts";
import { ReuseProbe } from "./reuse.ts";

/** A per-record operator. */
export interface PerRecordOperator {
  kind: keyof typeof TEMPLATES;
  fn?: (value: never) => unknown;
  operation: { name: string; site: CallSite };
}

/** Each gives the code for operator `n`, which reads `v{n}` and defines `v{n + 1}`. An unclosed brace opens a loop. */
const TEMPLATES = {
  map: (n: number) => `${call(n, `v${n}`)} const v${n + 1} = r${n};`,
  filter: (n: number) => `${call(n, `v${n}`)} if (!r${n}) continue; const v${n + 1} = v${n};`,
  flatMap: (n: number) => `${each(n, `v${n}`)} const v${n + 1} = item${n};`,
  keyBy: (n: number) => `${call(n, `v${n}`)} const v${n + 1} = [r${n}, v${n}];`,
  keys: (n: number) => `${pair(n)} const v${n + 1} = v${n}[0];`,
  values: (n: number) => `${pair(n)} const v${n + 1} = v${n}[1];`,
  mapValues: (n: number) => `${pair(n)} ${call(n, `v${n}[1]`)} const v${n + 1} = [v${n}[0], r${n}];`,
  flatMapValues: (n: number) => `${pair(n)} ${each(n, `v${n}[1]`)} const v${n + 1} = [${ownKey(n)}, item${n}];`,
};

const call = (n: number, argument: string): string => `
  const r${n} = f${n}(${argument});
  if (typeof r${n} === "object" && r${n} !== null && typeof r${n}.then === "function") checks.promised(${n}, r${n});`;

/** The key of one of several rows that a pair becomes. */
const ownKey = (n: number): string => `typeof v${n}[0] === "object" ? checks.copy(v${n}[0]) : v${n}[0]`;

const pair = (n: number): string =>
  `if (!Array.isArray(v${n}) || v${n}.length !== 2) throw checks.notAPair(${n}, v${n});`;

/** Arrays are walked by index, and anything else by its iterator. A generator may go on to change what it yields. */
const each = (n: number, argument: string): string => `
  const many${n} = f${n}(${argument});
  const iterator${n} = Array.isArray(many${n}) ? undefined : checks.iterate(${n}, many${n});
  const copies${n} = iterator${n} !== undefined && iterator${n}[Symbol.toStringTag] === "Generator";
  for (let i${n} = 0; ; i${n}++) {
    let item${n};
    if (iterator${n} === undefined) {
      if (i${n} >= many${n}.length) break;
      item${n} = many${n}[i${n}];
    } else {
      const next = iterator${n}.next();
      if (next.done) break;
      item${n} = copies${n} ? checks.copy(next.value) : next.value;
    }`;

type Loop = (
  rows: unknown[],
  sizer: BatchSizer,
  probe: ReuseProbe,
  checks: object,
  ...fns: unknown[]
) => Iterable<unknown[]>;

export interface Fusing {
  copier: Copier;
  /** Copies all that it can, even what the driver holds. */
  fullCopier: Copier;
  batchRows?: number;
  /** The rows go straight to an action, so nothing would await a promise among them. */
  settled?: boolean;
}

/** Longer chains are cut, as V8 does not optimise very large functions. */
const MAX_OPERATORS = 48;
const MAX_LOOPS = 1024;
const loops = new Map<string, Loop>();

export function changesRowCount({ kind }: PerRecordOperator): boolean {
  return kind === "filter" || kind.startsWith("flatMap");
}

/**
 * Runs operators as one generated loop over each batch. Each `name` gets a loop of its own, so every call in it has one
 * target, which V8 inlines. The source is made of the templates above alone: no user's text enters it.
 */
export function fuse(
  name: string,
  operators: PerRecordOperator[],
  input: Batches<unknown>,
  fusing: Fusing,
): Batches<unknown> {
  let flow = input;
  for (let from = 0; from < operators.length; from += MAX_OPERATORS) {
    const chain = operators.slice(from, from + MAX_OPERATORS);
    const loop = compile(`${name} ${from}`, chain);
    const sizer = new BatchSizer(fusing.batchRows);
    const probe = new ReuseProbe(fusing.fullCopier);
    const checks = checksFor(chain, fusing);
    const fns = chain.map((operator) => operator.fn);
    flow = pipe(flow, (rows) => loop(rows, sizer, probe, checks, ...fns));
  }
  return flow;
}

function compile(name: string, operators: PerRecordOperator[]): Loop {
  const source = `// ${name}
    return function* fused(rows, sizer, probe, checks, ${operators.map((_, n) => `f${n}`).join(", ")}) {
      let limit = sizer.limit;
      let out = [];
      for (let row = 0; row < rows.length; row++) {
        const v0 = rows[row];
        ${operators.map(({ kind }, n) => TEMPLATES[kind](n)).join("\n")}
        if (out.push(probe.wary ? probe.take(v${operators.length}, out) : v${operators.length}) >= limit) {
          limit = sizer.after(out);
          yield out;
          out = [];
        }
        ${"}".repeat(operators.filter(({ kind }) => kind.startsWith("flatMap")).length)}
      }
      if (out.length > 0) yield out;
    };`;
  let loop = loops.get(source);
  if (!loop) {
    if (loops.size >= MAX_LOOPS) loops.clear();
    loop = new Function(source)() as Loop;
    loops.set(source, loop);
  }
  return loop;
}

function checksFor(operators: PerRecordOperator[], { copier, settled }: Fusing): object {
  return {
    copy: (value: unknown) => copier.copy(value),
    /** A later `mapPartitions` may await what a `map` returned. */
    promised(n: number, promise: PromiseLike<unknown>): void {
      const { kind, operation } = operators[n];
      if (!settled && kind !== "filter") return;
      throw blame(unawaited(`The function given to ${operation.name} returned a promise`, promise), operation.site);
    },
    notAPair: (n: number, row: unknown) =>
      blame(notAPair(operators[n].operation.name, row), operators[n].operation.site),
    iterate(n: number, many: Partial<Iterable<unknown>> | undefined): Iterator<unknown> {
      const iterator = many?.[Symbol.iterator]?.();
      if (iterator) return iterator;
      const { name, site } = operators[n].operation;
      if (isThenable(many)) throw blame(unawaited(`The function given to ${name} returned a promise`, many), site);
      throw blame(notIterable(name, many), site);
    },
  };
}
