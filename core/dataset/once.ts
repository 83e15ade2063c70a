import type { Operation } from "../engine/lineage/lineage.ts";
import type { Call, Session } from "../engine/lineage/session.ts";
import { setEnvironment } from "../engine/replay/set-environment.ts";

/** A function's result, and the environment variables that it set or deleted. */
type Outcome<T> = [result: T, environment: [name: string, value: string | undefined][]];

/** The call behind `sc.once`. What `fn` does to `process.env`, as dotenv or a fetch of secrets does, reaches workers too. */
export function onceCall<T>(operation: Operation, { cipher }: Session, fn: () => T | Promise<T>): Call<Uint8Array, T> {
  const { codec } = operation.lineage;
  return {
    operation,
    effects: true,
    local: fn,
    execute: (run) =>
      run.remember(`once ${run.id}`, async () => {
        await run.fence();
        const before = { ...process.env };
        const result = await fn();
        const names = Object.keys({ ...before, ...process.env }).filter((name) => process.env[name] !== before[name]);
        const outcome: Outcome<T> = [result, names.map((name) => [name, process.env[name]])];
        return result === undefined && names.length === 0 ? new Uint8Array(0) : cipher.seal(codec.pack(outcome));
      }),
    deliver(sealed) {
      if (sealed.length === 0) return undefined as T;
      const [result, environment] = codec.unpack<Outcome<T>>(cipher.unseal(sealed));
      setEnvironment(environment);
      return result;
    },
  };
}
