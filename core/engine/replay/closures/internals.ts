/* What JavaScript hides of a value, read through V8's inspector: in this process, synchronously, with no port open. */

import type { Runtime, Session } from "node:inspector";

/** A function's variables, as they were when they were asked for. */
export interface Scope {
  /** Such as `Closure (run)`, `Block` or `Global`. */
  description: string;
  object: Record<string, unknown>;
}

interface Properties extends Runtime.GetPropertiesReturnType {
  privateProperties?: Runtime.InternalPropertyDescriptor[];
}

const GROUP = "lambent";
/** The inspector refers to values only by id, so values are passed in and out through this object. */
const box: { value?: unknown } = {};
let connection: { session: Session; boxId: string } | undefined;

function post<Answer>(session: Session, method: string, parameters: object): Answer {
  let outcome: [Error | null, unknown] = [new Error(`The inspector did not answer ${method}.`), undefined];
  session.post(method, parameters, (error, answer) => {
    outcome = [error, answer];
  });
  if (outcome[0]) throw outcome[0];
  return outcome[1] as Answer;
}

function connect(): NonNullable<typeof connection> {
  const session = new (process.getBuiltinModule("node:inspector").Session)();
  session.connect();
  Reflect.set(globalThis, "__lambentBox", box);
  const { result } = post<Runtime.EvaluateReturnType>(session, "Runtime.evaluate", { expression: "__lambentBox" });
  Reflect.deleteProperty(globalThis, "__lambentBox");
  return { session, boxId: result.objectId as string };
}

/** The internal slots and private fields of `value` whose names pass `wanted`. */
function hidden(value: object, wanted: (name: string) => boolean): Map<string, unknown> {
  connection ??= connect();
  const { session, boxId } = connection;
  const onBox = (functionDeclaration: string, given: Runtime.CallArgument[] = []): Runtime.RemoteObject => {
    const call = { objectId: boxId, functionDeclaration, arguments: given, objectGroup: GROUP };
    return post<Runtime.CallFunctionOnReturnType>(session, "Runtime.callFunctionOn", call).result;
  };
  try {
    box.value = value;
    const { objectId } = onBox("function () { return this.value; }");
    const request = { objectId, ownProperties: true, nonIndexedPropertiesOnly: true };
    const { internalProperties = [], privateProperties = [] } = post<Properties>(
      session,
      "Runtime.getProperties",
      request,
    );
    const found = [...internalProperties, ...privateProperties].filter(({ name, value }) => value && wanted(name));
    const given = found.map(({ value: remote }) => {
      const { objectId, unserializableValue, value } = remote as Runtime.RemoteObject;
      return { objectId, unserializableValue, value };
    });
    onBox("function (...values) { this.value = values; }", given);
    return new Map(found.map(({ name }, i) => [name, (box.value as unknown[])[i]]));
  } finally {
    box.value = undefined;
    post(session, "Runtime.releaseObjectGroup", { objectGroup: GROUP });
  }
}

/** Innermost first, without the global scope. Each call copies every variable, so a large bundle makes it slow. */
export function scopesOf(fn: object): Scope[] {
  const scopes = hidden(fn, (name) => name === "[[Scopes]]").get("[[Scopes]]") as ArrayLike<Scope> | undefined;
  return Array.from(scopes ?? []).filter(({ description }) => description !== "Global");
}

/** A variable whose declaration has yet to run reads as undefined. */
export function variableIn({ object }: Scope, name: string): unknown {
  try {
    return object[name];
  } catch {
    return undefined;
  }
}

/** What `bind` was given. Undefined for a function that is not bound. */
export function bindingOf(fn: object): { target: object; receiver: unknown; given: unknown[] } | undefined {
  if (Function.prototype.toString.call(fn) !== "function () { [native code] }") return undefined;
  const slots = hidden(fn, (name) => /^\[\[(TargetFunction|Bound)/.test(name));
  const target = slots.get("[[TargetFunction]]") as object | undefined;
  const given = Array.from((slots.get("[[BoundArgs]]") ?? []) as ArrayLike<unknown>);
  return target && { target, receiver: slots.get("[[BoundThis]]"), given };
}

/** By their names, which start with `#`. */
export function privateFieldsOf(instance: object): Map<string, unknown> {
  return hidden(instance, (name) => name.startsWith("#"));
}

/** Undefined while it is pending. */
export function resultOf(promise: Promise<unknown>): unknown {
  return hidden(promise, (name) => name === "[[PromiseResult]]").get("[[PromiseResult]]");
}
