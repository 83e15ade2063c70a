import type { Row } from "./arrays.ts";

/** Each makes the nth key of a kind. Some have several spellings that are one key. */
const KEYS: ((n: number, dice: Dice) => unknown)[] = [
  (n) => `word ${n}`,
  (n) => ["", "é", "～", "😀", "\u0000", "\ud800", "1", "a".repeat(300)][n % 8] + "z".repeat(n >> 3),
  (n, dice) => dice.pick([n - 5, BigInt(n - 5)]),
  (n) => (n - 3) / 4,
  (n) => 2n ** 64n + BigInt(n),
  (n, dice) => [dice.pick([n % 3, BigInt(n % 3)]), `${n}`].slice(0, 1 + (n % 2)),
  (n, dice) =>
    dice.pick([
      { x: n % 4, y: [n] },
      { y: [n], x: n % 4 },
    ]),
  (n) => [Number.NaN, 0, -0, null, undefined, true, false, Infinity, -Infinity, 1, "1", 2 ** 40][n % 12],
];

/** Choices that follow from a seed. */
export class Dice {
  private state: number;
  private readonly kinds: typeof KEYS;
  private readonly spread: number;

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) | 1;
    this.kinds = this.pick([KEYS, [this.pick(KEYS)]]);
    this.spread = this.pick([3, 12, 100]);
  }

  /** A whole number from 0 up to, but not including, `end`. */
  below(end: number): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return Math.floor(((this.state >>> 0) / 2 ** 32) * end);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  key(): unknown {
    return this.pick(this.kinds)(this.below(this.spread), this);
  }

  /** Sometimes most of them have one key. */
  rows(count: number): Row[] {
    const [hot, share] = [this.key(), this.pick([0, 0, 8])];
    return Array.from({ length: count }, () => [this.below(10) < share ? hot : this.key(), this.below(20)]);
  }
}
