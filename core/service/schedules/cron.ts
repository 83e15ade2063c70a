import { Cron, CronPattern } from "croner";

const WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
const FIELD = /^(\*|\d+|[a-z]{3})(-(\d+|[a-z]{3}))?(\/\d+)?$/i;

/** Why this is not a cron line that means the same to the dev server and to EventBridge, if it is not. */
export function cronFault(cron: string): string | undefined {
  const fields = cron.trim().split(/\s+/);
  if (fields.length !== 5 || !fields.every((field) => field.split(",").every((part) => FIELD.test(part)))) {
    return 'it must have the five fields of crontab (minute, hour, day, month, weekday), such as "30 3 * * MON-FRI"';
  }
  if (fields[2] !== "*" && fields[4] !== "*") {
    return "EventBridge cannot take both a day of the month and a weekday, so use two schedules";
  }
  try {
    return nextCronTime(cron, "UTC", 0) === undefined ? "that day never comes" : undefined;
  } catch (error) {
    return (error as Error).message.replace(/^CronPattern: /, "").replace(/\.$/, "");
  }
}

export function nextCronTime(cron: string, timezone: string, after: number): number | undefined {
  return new Cron(cron.trim(), { timezone }).nextRun(new Date(after))?.getTime();
}

/** EventBridge has a sixth field, wants `?` in one of the two for days, and counts weekdays from 1, so they get names. */
export function toEventBridgeCron(cron: string): string {
  const { minute, hour, day, month, dayOfWeek } = new CronPattern(cron.trim());
  const weekdays = spell(dayOfWeek, (index) => WEEKDAYS[index]);
  const fromOne = (index: number): string => String(index + 1);
  const [days, weekday] = weekdays === "*" ? [spell(day, fromOne), "?"] : ["?", weekdays];
  return `cron(${spell(minute, String)} ${spell(hour, String)} ${days} ${spell(month, fromOne)} ${weekday} *)`;
}

/** Writes the set flags as a list of values and ranges. */
function spell(flags: number[], name: (index: number) => string): string {
  if (flags.every(Boolean)) return "*";
  const runs = flags
    .map((flag) => (flag ? "x" : " "))
    .join("")
    .matchAll(/x+/g);
  return [...runs]
    .map(({ 0: { length }, index }) => (length === 1 ? name(index) : `${name(index)}-${name(index + length - 1)}`))
    .join(",");
}
