import { inspect } from "node:util";
import { Codec } from "../../core/base/codec/codec.ts";
import { Files } from "../../core/base/ports/paths.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { readFile } from "../../core/dataset/connector/calling.ts";
import type { ConnectorContext } from "../../core/dataset/connector/connector.ts";
import { localMounts } from "../host.ts";

/** Each names a promise that a connector makes, and throws if it is broken. */
export type Checks = Record<string, () => Promise<void>>;

/** Runs them all, one at a time. It answers their names, or rejects with all that failed. */
export async function runChecks(subject: string, checks: Checks): Promise<string[]> {
  const failures: Error[] = [];
  for (const [name, check] of Object.entries(checks))
    await check().catch((cause) => failures.push(new Error(`${name}: ${cause?.message ?? cause}`, { cause })));
  if (failures.length === 0) return Object.keys(checks);
  const lines = failures.map(({ message }) => `\n- ${message}`);
  throw new AggregateError(
    failures,
    `${subject} fails ${failures.length} of ${Object.keys(checks).length} checks:${lines.join("")}`,
  );
}

export function plainContext(): ConnectorContext {
  const files = new Files({ mount: localMounts(noUsage()) }, process.cwd());
  return { log: () => {}, readFile: (path) => readFile(files, path) };
}

/** A value as another process would get it. It throws for what is not plain data. */
export function sent<T>(value: T): T {
  const codec = new Codec();
  return codec.unpack(codec.pack(value));
}

const WHOLE = { depth: null, sorted: true, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

export function expectRows(found: readonly unknown[], expected: readonly unknown[], { inOrder = false } = {}): void {
  const [has, wants] = [found, expected].map((rows) => {
    const texts = rows.map((row) => inspect(row, WHOLE));
    return inOrder ? texts : texts.sort();
  });
  const at = wants.findIndex((text, i) => text !== has[i]);
  if (at < 0 && has.length === wants.length) return;
  const counts = `there are ${has.length} rows and ${wants.length} were expected`;
  const [missing, extra] = [firstBeyond(wants, has), firstBeyond(has, wants)];
  const faults = [missing && `${missing.slice(0, 200)} is missing`, extra && `${extra.slice(0, 200)} is one too many`];
  throw new Error(`${counts}, and ${faults.filter(Boolean).join(", and ") || `their order differs from row ${at} on`}`);
}

/** The first text that is more often among `texts` than among the `others`. */
function firstBeyond(texts: string[], others: string[]): string | undefined {
  const left = new Map<string, number>();
  for (const text of others) left.set(text, (left.get(text) ?? 0) + 1);
  return texts.find((text) => (left.set(text, (left.get(text) ?? 0) - 1).get(text) as number) < 0);
}
