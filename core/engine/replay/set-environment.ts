/** Sets each variable, or deletes it if its value is undefined. */
export function setEnvironment(changes: Iterable<[name: string, value: string | undefined]>): void {
  for (const [name, value] of changes) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}
