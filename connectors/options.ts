import { NonRetryableError } from "../index.ts";

type Check = [expected: string, test: (value: unknown) => boolean];

export const TEXT: Check = ["text", (value) => typeof value === "string" && value !== "" && !value.includes("\0")];
export const COUNT: Check = ["a whole number above 0", (value) => Number.isSafeInteger(value) && (value as number) > 0];
export const SWITCH: Check = ["true or false", (value) => typeof value === "boolean"];
export const OBJECT: Check = ["an object", (value) => typeof value === "object" && value !== null];
export const LIST: Check = ["an array", Array.isArray];
export const ANYTHING: Check = ["anything", () => true];
export const NAMES: Check = [
  "a list of different names",
  (value) => Array.isArray(value) && value.length > 0 && value.every(TEXT[1]) && new Set(value).size === value.length,
];

export function oneOf(...choices: string[]): Check {
  return [choices.map((choice) => `"${choice}"`).join(" or "), (value) => choices.includes(value as string)];
}

/** The message never quotes the value, which may be a secret. */
export function expect(operator: string, what: string, value: unknown, [expected, test]: Check): void {
  if (!test(value)) throw new NonRetryableError(`${operator} needs ${what} to be ${expected}.`);
}

/** Refuses an option that is unknown or of the wrong kind. One that is undefined counts as left out. */
export function checkOptions<T extends object>(operator: string, options: T, checks: Record<string, Check>): void {
  expect(operator, "its options", options, OBJECT);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name))
      throw new NonRetryableError(`${operator} has no option ${name}. It has ${Object.keys(checks).join(", ")}.`);
    if (value !== undefined) expect(operator, name, value, checks[name]);
  }
}
