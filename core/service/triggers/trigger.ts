import { z } from "zod";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { WILDCARD } from "../../files/globs.ts";
import { declaredName, wishes } from "../schedules/schedule.ts";

const trigger = z
  .strictObject({
    files: z
      .string()
      .min(1)
      .refine((path) => !WILDCARD.test(path), "it must be a folder, with no wildcard; newFiles can take a glob")
      .optional(),
    after: z.string().min(1).optional(),
    params: z.record(z.string(), z.json("it must be JSON")).default({}),
    ...wishes,
  })
  .refine(({ files, after }) => (files === undefined) !== (after === undefined), "give either files or after");

const triggers = z.record(declaredName, trigger, {
  error: ({ code }) =>
    code === "invalid_key"
      ? "a name is up to 40 letters, digits, _ and -"
      : "give them by name, as { arrivals: { files } }",
});

export type CheckedTrigger = z.output<typeof trigger>;

interface Triggered {
  name: string;
  triggers?: Record<string, CheckedTrigger>;
}

/** `schedules` are the names of the job's schedules, which `sc.job.trigger` could not tell from a trigger's. */
export function checkTriggers(declared: unknown, schedules: string[]): Record<string, CheckedTrigger> {
  const { data, error } = triggers.safeParse(declared ?? {});
  const shared = schedules.find((name) => data && Object.hasOwn(data, name));
  if (data && shared === undefined) return data;
  const [{ path, message }] = error?.issues ?? [{ path: [shared], message: "a schedule has that name too" }];
  throw new LambentError("invalid", `${["triggers", ...path].join(".")} is not valid: ${message}.`);
}

/** Throws if the job's success would lead to its own start, by itself or through the `others`. */
export function expectNoCycle(job: Triggered, others: Triggered[]): void {
  const byName = new Map([...others, job].map((each) => [each.name, each]));
  const chains = [[job.name]];
  const met = new Set<string>();
  for (const chain of chains) {
    for (const { after } of Object.values(byName.get(chain[0])?.triggers ?? {})) {
      if (after === job.name) {
        throw new LambentError(
          "invalid",
          `${job.name} would trigger itself without end: ${[after, ...chain].join(" starts ")}. Remove one of the triggers.`,
        );
      }
      if (after !== undefined && !met.has(after) && met.add(after)) chains.push([after, ...chain]);
    }
  }
}
