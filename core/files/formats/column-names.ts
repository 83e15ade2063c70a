import { LambentError } from "../../base/errors/lambent-error.ts";

/** Gives an empty name its position, as `_c2`, and a repeated one a number, as `total_1`. */
export function distinctNames(given: readonly string[]): string[] {
  const reserved = new Set(given);
  const repeats = new Map<string, number>();
  return given.map((original, position) => {
    const base = original || `_c${position}`;
    let count = repeats.get(base) ?? 0;
    const spelt = (): string => (count === 0 ? base : `${base}_${count}`);
    while (spelt() !== original && reserved.has(spelt())) count++;
    repeats.set(base, count + 1);
    reserved.add(spelt());
    return spelt();
  });
}

export function expectColumns(
  wanted: readonly string[] | undefined,
  available: readonly string[],
  where: string,
): void {
  const missing = wanted?.find((name) => !available.includes(name));
  if (missing === undefined) return;
  const some = available.slice(0, 50).join(", ");
  throw new LambentError("input", `${where} has no column "${missing}". Check the name${some && `; it has ${some}`}.`);
}
