/* Gives a package's generator the state that it has in a second replay, whose packages drew real random numbers. */

import { isDeepStrictEqual } from "node:util";
import { bytesOf } from "../../../base/codec/kinds.ts";
import { inserted } from "../../../base/errors/inserted-code.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { escaped } from "../../job/script-index.ts";
import { SETTING, setting } from "../../job/setters.ts";
import { isState, type Kept } from "./generators.ts";
import { analyse } from "./uses.ts";
import { dataProperty, VariableReader } from "./variables.ts";

/** Whether the value follows from the driver's random numbers. */
export function differs({ value, twin }: Kept): boolean {
  return twin() !== undefined && isState(twin()) && !isDeepStrictEqual(value, twin());
}

/** A variable or a private field can be assigned to only from inside its function. */
function needsSetter({ value, twin, holder, use }: Kept): boolean {
  return !canOverwrite(value, twin()) && (!holder || use.path.some((key) => key.startsWith("#")));
}

function canOverwrite(value: unknown, twin: unknown): boolean {
  if (!ArrayBuffer.isView(value)) return Object(value) === value && Object(twin) === twin && !Object.isFrozen(value);
  return ArrayBuffer.isView(twin) && twin.byteLength === value.byteLength;
}

/** The field or variable that holds the value, as its function would write it. */
function placeOf({ use, holder, value }: Kept): string {
  const length = holder ? use.path.findIndex((key) => Object.is(dataProperty(holder, key), value)) + 1 : 0;
  return [use.root, ...use.path.slice(0, length)].join(".");
}

/**
 * Adds the setters that these values need to their functions' source. Answers true if there were any: the bundle
 * must then be evaluated again before they can be used.
 */
export function addSetters(all: Kept[]): boolean {
  const lacking = all.filter((kept) => needsSetter(kept) && !String(kept.fn).includes(description(placeOf(kept))));
  const byFunction = new Map<string, Kept[]>();
  for (const kept of lacking) byFunction.set(String(kept.fn), [...(byFunction.get(String(kept.fn)) ?? []), kept]);
  let added = false;
  // A function's source is part of the source of any function around it, so the longest go first.
  for (const [source, group] of [...byFunction].sort(([a], [b]) => b.length - a.length)) {
    const { fn, owner } = group[0];
    const entry = analyse(fn)?.entry;
    if (!entry || !owner.lines || !owner.script.bundle) continue;
    const code = [...new Set(group.map(placeOf))].map((place) => {
      const test = `${SETTING}.place === ${JSON.stringify(place)}`;
      return entry.isExpression ? `${test} ? ${description(place)} : ` : `if (${test}) return ${description(place)};`;
    });
    const edited = source.slice(0, entry.at) + inserted(code.join("")) + source.slice(entry.at);
    const names = group.map(({ use }) => escaped(use.root)).join("|");
    const constants = new RegExp(`^( *)const(?= (?:.*, |\\{ |\\[)?(?:\\w+: )?(?:${names})\\b)`, "gm");
    owner.script.edit(owner.lines, (text) => {
      added ||= text.includes(source);
      return text.replaceAll(source, () => edited).replace(constants, `$1${inserted("let", "const")}`);
    });
  }
  return added;
}

const description = (place: string): string => `void (${place} = ${SETTING}.value)`;

export function reseed(kept: Kept): void {
  const { value, holder, fn, receiver, owner, use } = kept;
  const twin = kept.twin();
  if (canOverwrite(value, twin)) {
    overwrite(value as object, twin as object);
    return;
  }
  const place = placeOf(kept);
  const key = place.slice(place.lastIndexOf(".") + 1);
  if (!needsSetter(kept)) Reflect.set(holder as object, key, twin);
  else if (String(fn).includes(description(place))) setting(place, twin, () => enter(fn, receiver));
  const now = holder ? dataProperty(holder, key) : new VariableReader().read(fn, owner, use.root)?.value;
  if (!Object.is(now, twin)) throw cannotReseed(kept);
}

export function cannotReseed({ owner }: Kept): LambentError {
  return new LambentError(
    "replay",
    `The package ${owner.lines?.name} keeps random numbers that it drew in the driver, so every worker would make the ` +
      "same ids from them. Make its generator in sc.perWorker, and what the driver needs of it in sc.once.",
  );
}

function overwrite(target: object, source: object): void {
  if (ArrayBuffer.isView(target)) {
    bytesOf(target).set(bytesOf(source as ArrayBufferView));
    return;
  }
  if (Array.isArray(target)) target.length = 0;
  Object.assign(target, source);
}

/** Runs a function as far as its setter, which returns at once. */
function enter(fn: object, receiver: object | undefined): void {
  try {
    const started = Reflect.apply(fn as () => unknown, receiver, Array(8).fill({})) as Partial<Generator> | undefined;
    started?.next?.();
  } catch {
    // Whether the setter was reached is checked afterwards.
  }
}
