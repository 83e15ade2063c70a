import type { Conf, Context } from "lambent";
import { nameOf } from "./arrays.ts";
import { Dice } from "./dice.ts";
import { ENDINGS } from "./endings.ts";
import { STEPS, type Tools, type Twin } from "./steps.ts";

/** A pipeline has no more faults than this, so that a task's attempts always suffice. */
const FAULTS = 4;
const MAX_ROWS = 2500;

export function confFor(seed: number): Conf {
  const dice = new Dice(~seed);
  return {
    "task.attempts": FAULTS + 1,
    "task.bufferBytes": dice.pick([1, 2000, 2000, "64k", "64k", undefined]),
    "shuffle.partitionBytes": dice.pick([1000, 3000, undefined]),
    "shuffle.maxDirectReads": dice.pick([1, undefined]),
    "join.broadcastBytes": dice.pick([0, "4k", "4k"]),
  };
}

/**
 * Builds the pipeline of a seed and runs three actions on it. Tasks call `fault` now and then, in the middle of their
 * rows; it should fail only the first time that it is given each number.
 */
export async function runPipeline(sc: Context, seed: number, fault: (id: number) => void) {
  const dice = new Dice(seed);
  const fresh = (sizes: number[]): Twin => {
    const rows = dice.rows(dice.pick(sizes));
    const data = rows.length === 0 && dice.below(2) ? sc.emptyRDD() : sc.parallelize(rows, dice.pick([1, 2, 3, 4, 9]));
    return { data, rows, ordered: true };
  };
  const twins = [fresh([0, 1, 30, 200, 200, 600, 600])];
  const other = (): Twin => {
    const earlier = dice.below(4) ? undefined : dice.pick(twins);
    // Joining two large inputs on a hot key would keep the arrays busy for seconds.
    return earlier && earlier.rows.length * twins.at(-1).rows.length < 400_000 ? earlier : fresh([0, 4, 4, 10, 40]);
  };
  const tools: Tools = { sc, dice, other };
  const used: string[] = [];
  let faults = 0;

  for (const length = 2 + dice.below(5); used.length < length; ) {
    let twin = twins.at(-1);
    if (faults < FAULTS && dice.below(2)) {
      const [id, cursed] = [faults++, dice.pick(twin.rows)];
      const data = twin.data.filter((row) => {
        if (row[1] === cursed?.[1] && nameOf(row) === nameOf(cursed)) fault(id);
        return true;
      });
      twin = { ...twin, data };
    }
    // Joins have the most ways to run, so they come up more often.
    const name = dice.pick(dice.below(6) ? Object.keys(STEPS) : ["join", "hotJoin"]);
    const next = STEPS[name](twin, tools);
    if (next.rows.length > MAX_ROWS) continue;
    used.push(name);
    twins.push(next);
  }

  const [actual, expected] = [[], []];
  const endings = Object.keys(ENDINGS);
  for (const name of [dice.pick(endings), "collect", dice.pick(endings)]) {
    used.push(`${name}()`);
    const [gave, should] = await ENDINGS[name](twins.at(-1), tools);
    actual.push(gave);
    expected.push(should);
  }
  return { used, actual, expected };
}
