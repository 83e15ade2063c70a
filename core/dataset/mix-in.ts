/** Gives `target` the methods and getters of each of `families`. */
export function mixIn(target: { prototype: object }, families: { prototype: object }[]): void {
  for (const { prototype } of families) {
    const { constructor: _, ...members } = Object.getOwnPropertyDescriptors(prototype);
    Object.defineProperties(target.prototype, members);
  }
}
