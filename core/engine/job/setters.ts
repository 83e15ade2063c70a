/* Nothing outside a function can assign to its variables, so a worker that must do so adds a setter to its source. */

/** What a setter reads. Every bundle has it in scope under the name `SETTING`. */
export const currentSetting: { place?: string; value?: unknown } = {};
export const SETTING = "__lambent.setting";

/** While `enter` runs, a function with a setter for `place` assigns `value` to that and returns. */
export function setting(place: string, value: unknown, enter: () => void): void {
  Object.assign(currentSetting, { place, value });
  try {
    enter();
  } finally {
    Object.assign(currentSetting, { place: undefined, value: undefined });
  }
}
