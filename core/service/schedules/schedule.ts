import { z } from "zod";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { cronFault, nextCronTime, toEventBridgeCron } from "./cron.ts";

const RATE = /^([1-9]\d{0,5}) (minute|hour|day)s?$/;
const UNIT_MS: Record<string, number> = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };

/** What whoever starts a job may ask for, in a request or in a schedule. */
export const wishes = {
  workers: z.int().min(1).optional().describe("How many tasks run at once"),
  memory: z.int().min(128).optional().describe("Megabytes for each worker"),
  maxCost: z.number().positive().optional().describe("In dollars. The job fails once it has cost more"),
  conf: z
    .record(z.string(), z.union([z.string(), z.number()]))
    .optional()
    .describe("Settings, as for --conf"),
};

const schedule = z
  .strictObject({
    cron: z
      .string()
      .superRefine((cron, context) => {
        const fault = cronFault(cron);
        if (fault) context.addIssue(fault);
      })
      .optional(),
    rate: z.string().regex(RATE, 'it must be whole minutes, hours or days, such as "15 minutes"').optional(),
    timezone: z.string().refine(isTimeZone, 'it must be an IANA name, such as "Europe/Oslo"').optional(),
    params: z.record(z.string(), z.json("it must be JSON")).default({}),
    overlap: z.enum(["skip", "allow", "replace"]).default("skip"),
    retries: z.int().min(0).max(10).optional(),
    retryDelaySeconds: z.int().min(0).max(86_400).optional(),
    ...wishes,
  })
  .refine(({ cron, rate }) => (cron === undefined) !== (rate === undefined), "give either cron or rate")
  .refine(({ rate, timezone }) => !(rate && timezone), "only cron takes a timezone");

/** Of a schedule or a trigger. */
export const declaredName = z.string().regex(/^\w[\w-]{0,39}$/);

const schedules = z.record(declaredName, schedule, {
  error: ({ code }) =>
    code === "invalid_key"
      ? "a name is up to 40 letters, digits, _ and -"
      : "give them by name, as { nightly: { cron } }",
});

export type CheckedSchedule = z.output<typeof schedule>;

export function checkSchedules(declared: unknown): Record<string, CheckedSchedule> {
  const { data, error } = schedules.safeParse(declared);
  if (data) return data;
  const [{ path, message }] = error.issues;
  throw new LambentError("invalid", `${["schedules", ...path].join(".")} is not valid: ${message}.`);
}

/** When a schedule is next due after `last`. */
export function nextTime(
  { cron, rate = "", timezone = "UTC" }: Pick<CheckedSchedule, "cron" | "rate" | "timezone">,
  last: number,
): number | undefined {
  const [, count, unit] = RATE.exec(rate) ?? [];
  return cron ? nextCronTime(cron, timezone, last) : last + Number(count) * UNIT_MS[unit];
}

/** As EventBridge Scheduler writes it. */
export function expressionOf({ cron, rate = "" }: CheckedSchedule): string {
  const [, count, unit] = RATE.exec(rate) ?? [];
  return cron ? toEventBridgeCron(cron) : `rate(${count} ${unit}${count === "1" ? "" : "s"})`;
}

function isTimeZone(timeZone: string): boolean {
  try {
    return /^[A-Z]/.test(timeZone) && Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}
