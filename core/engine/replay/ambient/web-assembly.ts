import type { Patch } from "../turn.ts";
import { during } from "./during.ts";

interface Wasm {
  Module: new (bytes: unknown) => object;
  Instance: new (module: object, imports: unknown) => object;
}

/**
 * Compiling WebAssembly is not I/O, so a driver may await it. It is done synchronously, so that it ends within the
 * turn.
 */
export function webAssembly(): Patch[] {
  const wasm = Reflect.get(globalThis, "WebAssembly") as Wasm;
  return [
    during(wasm, "compile", async (_turn, _real, [bytes]) => new wasm.Module(bytes)),
    during(wasm, "instantiate", async (_turn, _real, [given, imports]) => {
      if (given instanceof wasm.Module) return new wasm.Instance(given, imports);
      const module = new wasm.Module(given);
      return { module, instance: new wasm.Instance(module, imports) };
    }),
  ];
}
