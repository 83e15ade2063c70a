/* Brings the rows of two streams together, by the cheapest way that their measured sizes allow. */

import { sum } from "../../base/streams/numbers.ts";
import { skewPieces } from "../../engine/planning/sizing.ts";
import { cast } from "../logical/column-types.ts";
import type { JoinKey } from "../logical/plan.ts";
import { selectList } from "../logical/plan.ts";
import type { Piece } from "../piece.ts";
import { type Exchange, type Stored, shareOut, sizeOf } from "./exchange.ts";
import { beside, collapsed, type Hashing, isOneTask, type Stream, sourcesOf, tasksOf } from "./streams.ts";

type Side = 0 | 1;

export interface Joining {
  /** A row of either side matters only to the rows of the other that are equal to it in all of these. */
  keys: JoinKey[];
  /** For each side, whether a row of it may be in several tasks. One that comes out even when nothing matches it may not. */
  repeatable: [left: boolean, right: boolean];
  /** For each side, whether its keys are what they were in every row that comes out. */
  keepsKeys: [left: boolean, right: boolean];
  /** Rows of the right side that every task needs, whatever their keys. */
  witnesses?(right: Stored): Promise<Stream>;
  /** If only rows of the left side come out: a guess at the share of them that does. */
  share?: number;
  columns: string[];
  purpose: string;
  select(left: string, right: string): string;
}

const sqlOf = (key: JoinKey, side: Side): string => (side === 0 ? key.left : key.right).sql;
const otherThan = (side: Side): Side => (1 - side) as Side;

export async function join(exchange: Exchange, streams: [Stream, Stream], joining: Joining): Promise<Stream> {
  const { keys, repeatable, purpose } = joining;
  const sides: Stream[] = [...streams];
  const smaller: Side = sides[0].bytes < sides[1].bytes ? 0 : 1;
  const larger = otherThan(smaller);
  const combine = (main: Side, hashing?: Hashing): Stream => {
    const both = beside(sides[main], sides[otherThan(main)], (a, b) =>
      main === 0 ? joining.select(a, b) : joining.select(b, a),
    );
    const steps = [...both.steps, purpose.replace(/^an? /, "")];
    return { ...both, ...estimateOf(sides, joining), columns: joining.columns, hashing, steps };
  };
  const broadcast = (side: Side, whole: Stream): Stream => {
    sides[side] = whole;
    return combine(otherThan(side), sides[otherThan(side)].hashing);
  };
  const isSmall = (side: Side, { bytes }: Pick<Stored, "bytes">): boolean =>
    exchange.shouldBroadcast(bytes, sides[otherThan(side)]);
  if (sides.every(isOneTask)) return combine(0);
  for (const side of [smaller, larger]) {
    if (repeatable[side] && isWorthRepeating(exchange, sides[side], sides[otherThan(side)]))
      return broadcast(side, collapsed(sides[side]));
  }

  if (keys.length === 0) {
    const side = [smaller, larger].find((each) => repeatable[each]);
    if (side !== undefined) {
      const written = await exchange.store(sides[side], `broadcast for ${purpose}`);
      if (!exchange.isLight(written))
        await exchange.note(`every task reads all of one side of ${purpose}, as that has no equality to hash by.`);
      return broadcast(side, exchange.whole(written));
    }
    await exchange.note(`one worker runs ${purpose}, as that has no equality to hash by.`);
    for (const each of [0, 1]) sides[each] = await exchange.gather(sides[each], purpose);
    return combine(0);
  }

  // A side that is hashed by some of the keys stays where it is, and the other is hashed by the same.
  const used = keysHashedBy(sides[larger], keys, larger) ?? keysHashedBy(sides[smaller], keys, smaller) ?? keys;
  const hashingOf = (side: Side): Hashing => used.map((key) => ({ sqls: [sqlOf(key, side)], type: key.type }));
  const isInPlace = (side: Side): boolean => {
    const own = keysHashedBy(sides[side], used, side);
    return own?.length === used.length && own.every((key, i) => key === used[i]) && !(side === 1 && joining.witnesses);
  };
  const stored: (Stored | undefined)[] = [];
  const reduces = repeatable[larger] && !joining.witnesses && !isInPlace(larger) && (sides[smaller].kept ?? 1) < 1;
  if (
    !isInPlace(smaller) ||
    (!isInPlace(larger) && (reduces || repeatable[smaller]) && isSmall(smaller, sides[smaller]))
  ) {
    // Its estimate may be far out, so it is measured before the larger side is touched.
    const isLikelySmall = repeatable[smaller] && isSmall(smaller, sides[smaller]);
    let written = isLikelySmall
      ? await exchange.store(sides[smaller], `broadcast for ${purpose}`)
      : await exchange.shuffle(sides[smaller], hashingOf(smaller), purpose);
    if (repeatable[smaller] && isSmall(smaller, written)) return broadcast(smaller, exchange.whole(written));
    if (isLikelySmall) written = await exchange.shuffle(exchange.spread(written), hashingOf(smaller), purpose);
    [stored[smaller], sides[smaller]] = [written, exchange.byBucket(written)];
    if (reduces && isSmall(smaller, written)) sides[larger] = matching(sides[larger], exchange.whole(written), keys);
  }
  if (!isInPlace(larger)) {
    const written = await exchange.shuffle(sides[larger], hashingOf(larger), purpose);
    [stored[larger], sides[larger]] = [written, exchange.byBucket(written)];
    // Several tasks can share a bucket only if the other side's is stored.
    const isSkewed = skewPieces(exchange.bucketsOf(written).map(sizeOf), exchange.settings).some((count) => count > 1);
    if (isSkewed && repeatable[smaller] && !stored[smaller]) {
      stored[smaller] = await exchange.shuffle(sides[smaller], hashingOf(smaller), purpose);
      sides[smaller] = exchange.byBucket(stored[smaller]);
    }
  }

  const isSplit = stored[0] && stored[1] && splitSkewed(exchange, sides, [stored[0], stored[1]], repeatable);
  if (joining.witnesses) {
    const [right, extra] = [sides[1], await joining.witnesses(stored[1] as Stored)];
    const list = selectList(right.columns);
    sides[1] = beside(right, extra, (a, b) => `SELECT ${list} FROM ${a} UNION ALL SELECT ${list} FROM ${b}`);
  }
  const kept = ([0, 1] as const).filter((side) => joining.keepsKeys[side]);
  const sqlsOf = (side: Side, i: number): string[] => (sides[side].hashing ?? [])[i].sqls;
  if (isSplit || kept.length === 0) return combine(0);
  return combine(
    0,
    used.map(({ type }, i) => ({ type, sqls: kept.flatMap((side) => sqlsOf(side, i)) })),
  );
}

/** Most joins follow a foreign key, and so give a row for each of the larger side's that the other's conditions leave. */
function estimateOf([left, right]: Stream[], { share, repeatable, columns }: Joining): Pick<Stream, "bytes" | "kept"> {
  const [a, b] = [left, right].map(({ kept = 1 }) => kept);
  if (share !== undefined) return { bytes: left.bytes * share, kept: a * share };
  if (!repeatable[0]) return { bytes: left.bytes + right.bytes, kept: repeatable[1] ? a : 1 };
  const perColumn = (side: Stream): number => side.bytes / Math.max(side.columns.length, 1);
  return { bytes: Math.max(perColumn(left) * b, perColumn(right) * a) * Math.max(columns.length, 1), kept: a * b };
}

/** Whether each task of `main` should compute all of `side` for itself. That spares a stage, and writing its rows. */
function isWorthRepeating(exchange: Exchange, side: Stream, main: Stream): boolean {
  const bytesReadBy = (stream: Stream): number => sum(sourcesOf(stream).map((source) => source.bytes));
  const [sources, bytes] = [sourcesOf(side), bytesReadBy(side)];
  if (side.isCostly || sources.some(({ isLargest }) => isLargest) || !exchange.shouldBroadcast(bytes, main))
    return false;
  if (exchange.isForced) return isOneTask(side);
  if (!exchange.isTiny({ bytes }) && bytes > bytesReadBy(main)) return false;
  // Where it drops few rows, what a stage would store is nearly as large as what it would read.
  return (
    side.bytes >= bytes * 0.7 ||
    exchange.isTiny({ bytes }) ||
    exchange.isLight({ bytes: (bytes * (tasksOf(main) - 1)) / 2 })
  );
}

/** For each key that the stream is hashed by, the join's key that stands for it. Undefined unless each has one. */
function keysHashedBy({ hashing }: Stream, keys: JoinKey[], side: Side): JoinKey[] | undefined {
  const found = hashing?.map(({ sqls, type }) =>
    keys.find((key) => key.type === type && sqls.includes(sqlOf(key, side))),
  );
  return found?.every((key) => key !== undefined) ? found : undefined;
}

/** Drops, before they are shuffled, the rows of a large side that match no row of a `small` one. */
function matching(large: Stream, small: Stream, keys: JoinKey[]): Stream {
  const on = keys.map(({ left, right, type }) => `${cast(left.sql, type)} = ${cast(right.sql, type)}`).join(" AND ");
  return beside(large, small, (a, b) => `SELECT ${selectList(large.columns)} FROM ${a} SEMI JOIN ${b} ON ${on}`);
}

/** Shares a bucket that a hot key has made huge among several tasks, each with all of the other side's. Answers whether any was. */
function splitSkewed(exchange: Exchange, sides: Stream[], stored: [Stored, Stored], repeatable: boolean[]): boolean {
  const [left, right] = stored.map((each) => exchange.bucketsOf(each));
  const counts = skewPieces(
    left.map((pieces, bucket) => sizeOf(pieces) + sizeOf(right[bucket])),
    exchange.settings,
  );
  const tasks = counts.flatMap((count, bucket): Piece[][][] => {
    const both = [left[bucket], right[bucket]];
    const heavy = sizeOf(both[0]) >= sizeOf(both[1]) ? 0 : 1;
    return count > 1 && repeatable[1 - heavy]
      ? shareOut(both[heavy], count).map((share) => both.with(heavy, share))
      : [both];
  });
  if (tasks.length === counts.length) return false;
  for (const side of [0, 1])
    sides[side] = exchange.read(
      stored[side],
      tasks.map((task) => task[side]),
    );
  return true;
}
