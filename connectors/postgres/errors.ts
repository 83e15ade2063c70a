import { NonRetryableError } from "../../index.ts";

/** Lost connections, deadlocks, conflicts with recovery, and a server that is full or is stopping. */
const PASSING = /^(08|40|53[23]|57P0[123])/;
const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/;
const LONGEST_DETAIL = 500;

const ADVICE: Record<string, string> = {
  "28000": "Check the user. If the server asks for encryption, give ssl: true.",
  "28P01": "Check the user and the password.",
  "42601": "Check the SQL. Its parameters are written $1, $2 and so on.",
  "42P01": "Names are taken as they are spelt, and PostgreSQL keeps an unquoted one in lower case.",
  "42P10": "An upsert needs a primary key or a unique index on just the columns of its key.",
  "53300": "Lower maxTasks.",
  "57014": "Raise the role's statement_timeout, or ask for more partitions.",
  ECONNREFUSED: "Check the host and the port.",
  ENOTFOUND: "Check the host.",
};

const explainedAlready = new WeakSet<object>();

/** The SQLSTATE, or Node's code. */
export const stateOf = (error: unknown): string => String((error as { code?: unknown })?.code ?? "");

export const isPassing = (error: unknown): boolean => !(error instanceof NonRetryableError);

/** The server's reason and what to do. It is retried only if it may pass. */
export function explained(error: unknown, doing: string): unknown {
  if (!(error instanceof Error) || error instanceof NonRetryableError || explainedAlready.has(error)) return error;
  const { severity, detail, hint, where } = error as Error & Record<string, string | undefined>;
  const code = stateOf(error);
  const isUntrusted = UNTRUSTED.test(code);
  const advice = isUntrusted
    ? "Give the certificate of the server's authority as ssl: { ca }."
    : /timeout expired/.test(error.message)
      ? "On Lambda, the functions must be in the database's VPC."
      : ADVICE[code];
  // The line that COPY names is one of the staging table, which means nothing to the user.
  const column = /^COPY .*?, line \d+, column ([^\n]*)/.exec(where ?? "")?.[1];
  const reason = `${doing}: ${error.message || code}${column ? `, in the column ${column.slice(0, 200)}` : ""}`;
  const message = [reason.replace(/\.?$/, "."), detail?.slice(0, LONGEST_DETAIL), hint, advice]
    .filter(Boolean)
    .join(" ");
  if (isUntrusted || (severity && !PASSING.test(code))) return new NonRetryableError(message);
  const passing = new Error(message);
  explainedAlready.add(passing);
  return passing;
}
