import { currentTurn, type Patch, type Turn } from "../turn.ts";

export function environment(): Patch {
  const real = process.env;
  // What the driver itself has set during this turn, which it must read back.
  const written = new WeakMap<Turn, Set<string>>();
  const wrote = (name: string | symbol): true => {
    const turn = currentTurn();
    if (turn) written.set(turn, (written.get(turn) ?? new Set<string>()).add(String(name)));
    return true;
  };
  const read = (name: string | symbol): string | undefined => {
    const turn = currentTurn();
    const own = !turn || typeof name === "symbol" || name in Object.prototype || written.get(turn)?.has(name);
    return own ? real[name as string] : turn.sideEffects.env(name, () => real[name]);
  };
  const names = (): string[] => {
    const turn = currentTurn();
    if (!turn) return Object.keys(real);
    const recorded = turn.sideEffects.envNames(real);
    return [...new Set([...recorded, ...(written.get(turn) ?? [])])].filter((name) => read(name) !== undefined);
  };
  const proxy = new Proxy<object>(
    {},
    {
      get: (_, name) => read(name),
      has: (_, name) => read(name) !== undefined,
      set: (_, name, value) => Reflect.set(real, name, value) && wrote(name),
      deleteProperty: (_, name) => Reflect.deleteProperty(real, name) && wrote(name),
      ownKeys: names,
      getOwnPropertyDescriptor(_, name) {
        const value = read(name);
        return typeof value === "string" ? { value, enumerable: true, writable: true, configurable: true } : undefined;
      },
    },
  );
  return { target: process, name: "env", value: proxy };
}
