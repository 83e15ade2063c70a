export function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}

/** `count` whole numbers, from `from` up. */
export function indexes(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, i) => from + i);
}
