import { expectArgument } from "../errors/arguments.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { hasPrivateFields } from "./instances.ts";
import { cannotTravel } from "./kinds.ts";
import { RawJson } from "./raw-json.ts";

export interface ClassOrder<T> {
  /** What instances are ordered by in sorts, `max` and the like: a number, a string or an array of those. */
  sortKey(instance: T): unknown;
}

/** How to carry a class whose state is not just its public fields. */
export interface ClassCodec<T, Data> extends Partial<ClassOrder<T>> {
  encode(instance: T): Data;
  decode(data: Data): T;
}

export type Class<T> = abstract new (...args: never[]) => T;

/** Where the bundler has renamed a class, it keeps that name under this. Stored rows go by it. */
export const BUNDLED_NAME = Symbol.for("lambent.bundledName");

export interface Registration extends ClassCodec<object, unknown> {
  name: string;
  type: Class<object>;
}

const OWN_CLASS = "\0class";
const OPAQUE_BASES = [Map, Set, Date, Error, RegExp, Promise];

/** The user's classes whose instances may leave a worker. They are stored by name. */
export class ClassRegistry {
  private readonly byPrototype = new Map<object, Registration>();
  private readonly byName = new Map<string, Registration>();

  constructor() {
    const [encode, decode] = [({ text }: RawJson): string => text, (text: string): RawJson => new RawJson(text)];
    // Under a name that no class of the user's can have.
    this.add({ name: "lambent.RawJson", type: RawJson, encode, decode } as Registration);
  }

  register<T extends object, Data>(type: Class<T>, codec?: ClassCodec<T, Data> | ClassOrder<T>): void {
    expectArgument(typeof type === "function" && !!type.prototype, "registerClass", "a class", type);
    if (this.byPrototype.has(type.prototype)) return;
    // The bundler puts an underscore before the name of a class that refers to itself.
    const name = (Object.hasOwn(type, BUNDLED_NAME) ? Reflect.get(type, BUNDLED_NAME) : type.name).replace(/^_/, "");
    if (this.byName.has(name)) {
      throw new LambentError("invalid", `Two different classes named ${name} are registered. Rename one.`);
    }
    const sortKey = codec?.sortKey?.bind(codec);
    this.add({
      name,
      type,
      ...(codec && "encode" in codec ? bound(codec) : publicFields(type)),
      sortKey,
    } as Registration);
  }

  /** Throws the error for a value that cannot travel if its class is not registered. */
  of(instance: object): Registration {
    const registration = this.find(instance) ?? this.ofEarlierReplay(instance);
    if (!registration) throw cannotTravel(instance);
    return registration;
  }

  find(instance: object): Registration | undefined {
    return this.byPrototype.get(Object.getPrototypeOf(instance));
  }

  named(name: string): Registration {
    // The bundler may have numbered the class in this job, and not in the one that stored it.
    const registration = this.byName.get(name) ?? this.only(({ type }) => type.name === name);
    if (registration) return registration;
    throw new LambentError("invalid", `The data holds a ${name}. Call sc.registerClass(${name}) before reading it.`);
  }

  private add(registration: Registration): void {
    this.byPrototype.set(registration.type.prototype, registration);
    this.byName.set(registration.name, registration);
  }

  /** A value of `sc.perWorker` outlasts the replay that made it, and makes instances of that replay's classes. */
  private ofEarlierReplay(instance: object): Registration | undefined {
    const source = String(instance.constructor);
    return source.includes("[native code]") ? undefined : this.only(({ type }) => String(type) === source);
  }

  private only(test: (registration: Registration) => boolean): Registration | undefined {
    const found = [...this.byName.values()].filter(test);
    return found.length === 1 ? found[0] : undefined;
  }
}

function bound<T, Data>(codec: ClassCodec<T, Data>): ClassCodec<T, Data> {
  return { encode: (instance) => codec.encode(instance), decode: (data) => codec.decode(data) };
}

function publicFields(type: Class<object>): ClassCodec<object, object> {
  for (let base = type; typeof base === "function"; base = Object.getPrototypeOf(base)) {
    if (hasPrivateFields(base) || OPAQUE_BASES.some((opaque) => opaque === base)) {
      throw new LambentError(
        "invalid",
        `${type.name} has state that copying its fields would lose. ` +
          `Say how to carry it: sc.registerClass(${type.name}, { encode, decode }).`,
      );
    }
  }
  const hasClassField = (instance: object): boolean =>
    Object.hasOwn(instance, "constructor") && instance.constructor === type;
  return {
    // Libraries of decimals give each instance its class as a field.
    encode: (instance) => (hasClassField(instance) ? { ...instance, constructor: OWN_CLASS } : { ...instance }),
    decode(fields) {
      if (Reflect.get(fields, "constructor") === OWN_CLASS) fields.constructor = type;
      return Object.setPrototypeOf(fields, type.prototype);
    },
  };
}
