/* Clients, pools, streams and loggers. Their insides change by themselves, so they are kept and never compared. */

import { EventEmitter } from "node:events";
import { types } from "node:util";
import { withinPatience } from "../../../base/streams/parallel.ts";
import type { Anchor } from "../../job/bundle.ts";
import { isUsers, ownerOf, type ScriptIndex } from "../../job/script-index.ts";
import { HELD } from "../../lineage/lineage.ts";
import { builtInKind, FIELDS } from "./cells.ts";
import { resultOf, scopesOf, variableIn } from "./internals.ts";
import { dataProperty } from "./variables.ts";

/** In the order in which they are tried. */
export const CLOSERS = ["end", "close", "$disconnect", "disconnect", "destroy", "terminate", "quit"];
const LOGGER = ["info", "warn", "error"];
const CLOSE_PATIENCE_MS = 2000;
const MOST_FIELDS = 100;

/** Made by a package or by Node, and has a way to be closed, emits events or logs. */
export function isResource(value: unknown, scripts: readonly ScriptIndex[]): value is object {
  if (Object(value) !== value || Array.isArray(value) || types.isProxy(value)) return false;
  if (HELD in (value as object)) return false;
  const holder = value as Record<string, unknown>;
  const foreignMethod = (name: string): boolean => {
    const method = name in holder && dataProperty(holder, name);
    return typeof method === "function" && !isUsers(ownerOf(scripts, method));
  };
  if (value instanceof EventEmitter) return foreignMethod("constructor");
  return CLOSERS.some(foreignMethod) || LOGGER.every(foreignMethod);
}

export function isLogger(resource: object): boolean {
  return LOGGER.every((name) => typeof dataProperty(resource, name) === "function");
}

/** The resource that a value is, or that it is a fulfilled promise of. */
export function resourceIn(value: unknown, scripts: readonly ScriptIndex[]): object | undefined {
  const inner = types.isPromise(value) ? resultOf(value) : value;
  return isResource(inner, scripts) ? inner : undefined;
}

/** Closes what a driver that is no longer needed has open. It never fails, and waits only briefly. */
export async function closeResources(resources: Iterable<object>): Promise<void> {
  const closing = [...new Set([...resources].flatMap(closable))].map(async (resource) => {
    if (resource instanceof EventEmitter) resource.on("error", () => {});
    await Reflect.apply(Reflect.get(resource, closerOf(resource) as string), resource, []);
  });
  if (closing.length > 0) await withinPatience(Promise.allSettled(closing), CLOSE_PATIENCE_MS);
}

/** The resources in the user's top-level variables, and in the fields of those. */
export function resourcesAt({ fn, script }: Anchor, scripts: readonly ScriptIndex[]): object[] {
  const [top] = scopesOf(fn);
  const names = Object.keys(top.object).filter((name) => script.packageOfVariable(name)?.linked !== false);
  const fieldsOf = (value: unknown): unknown[] => {
    if (typeof value !== "object" || value === null || types.isProxy(value)) return [];
    return Array.isArray(value) ? value : (builtInKind(value) ?? FIELDS).read(value as never);
  };
  return names
    .filter((name) => name !== "console" && name !== "__lambent")
    .map((name) => variableIn(top, name))
    .flatMap((value) => (isResource(value, scripts) ? [value] : fieldsOf(value).slice(0, 2 * MOST_FIELDS)))
    .filter((value) => isResource(value, scripts));
}

function closerOf(resource: object): string | undefined {
  const isInUse = (method: unknown): boolean => typeof method === "function" && method.name !== "deprecated";
  return CLOSERS.find((name) => isInUse(dataProperty(resource, name)));
}

/** A logger has no way to be closed, but the stream that it holds has. What belongs to the process stays open. */
function closable(resource: object): object[] {
  const inside = (): unknown[] => Reflect.ownKeys(resource).map((key) => dataProperty(resource, key));
  const all = closerOf(resource) ? [resource] : inside().filter((each) => each instanceof EventEmitter);
  const agents = [process.getBuiltinModule("http").globalAgent, process.getBuiltinModule("https").globalAgent];
  const shared: unknown[] = [process, process.stdout, process.stderr, ...agents];
  return (all as object[]).filter((each) => closerOf(each) && !shared.includes(each));
}
