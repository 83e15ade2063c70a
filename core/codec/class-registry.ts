import { expectArgument } from "../errors/arguments.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { cannotTravel } from "./kinds.ts";

/** How to carry a class whose state is not just its public fields. */
export interface ClassCodec<T, Data> {
  encode(instance: T): Data;
  decode(data: Data): T;
}

export type Class<T> = abstract new (...args: never[]) => T;

interface Registration extends ClassCodec<object, unknown> {
  name: string;
}

const PRIVATE_FIELD = /^\s*#[\w$]+\s*[=;]/m;
const OPAQUE_BASES = [Map, Set, Date, Error, RegExp, Promise];

/** The user's classes whose instances may leave a worker. They are stored by name. */
export class ClassRegistry {
  private readonly byPrototype = new Map<object, Registration>();
  private readonly byName = new Map<string, Registration>();

  register<T extends object, Data>(type: Class<T>, codec?: ClassCodec<T, Data>): void {
    expectArgument(typeof type === "function" && !!type.prototype, "registerClass", "a class", type);
    if (this.byPrototype.has(type.prototype)) return;
    // The bundler puts an underscore before the name of a class that refers to itself.
    const name = type.name.replace(/^_/, "");
    if (this.byName.has(name)) {
      throw new LambentError("invalid", `Two different classes named ${name} are registered. Rename one.`);
    }
    const registration = { name, ...(codec ? bound(codec) : publicFields(type)) } as Registration;
    this.byPrototype.set(type.prototype, registration);
    this.byName.set(name, registration);
  }

  /** Throws the error for a value that cannot travel if its class is not registered. */
  of(instance: object): Registration {
    const registration = this.byPrototype.get(Object.getPrototypeOf(instance));
    if (!registration) throw cannotTravel(instance);
    return registration;
  }

  named(name: string): Registration {
    const registration = this.byName.get(name);
    if (registration) return registration;
    throw new LambentError("invalid", `The data holds a ${name}. Call sc.registerClass(${name}) before reading it.`);
  }
}

function bound<T, Data>(codec: ClassCodec<T, Data>): ClassCodec<T, Data> {
  return { encode: (instance) => codec.encode(instance), decode: (data) => codec.decode(data) };
}

function publicFields(type: Class<object>): ClassCodec<object, object> {
  for (let base = type; typeof base === "function"; base = Object.getPrototypeOf(base)) {
    if (PRIVATE_FIELD.test(String(base)) || OPAQUE_BASES.some((opaque) => opaque === base)) {
      throw new LambentError(
        "invalid",
        `${type.name} has state that copying its fields would lose. ` +
          `Say how to carry it: sc.registerClass(${type.name}, { encode, decode }).`,
      );
    }
  }
  return {
    encode: (instance) => ({ ...instance }),
    decode: (fields) => Object.setPrototypeOf(fields, type.prototype),
  };
}
