/* Keeps secrets out of what a connector says, since that goes into plans, logs and the journal. */

import { describe } from "../../base/errors/describe.ts";

const BLANK = "…";
/** Anything shorter would blank out ordinary words. */
const SHORTEST = 4;
const SECRET_VARIABLE = /SECRET|TOKEN|PASSW|CREDENTIAL|_KEY$/i;
const SHORTEST_IN_VARIABLE = 8;

/** Blanks out the secrets, as they are and as URLs spell them, and what looks like a credential in a URL. */
export function redactor(secrets: readonly (string | undefined)[] = []): (text: string) => string {
  const forms = secrets
    .flatMap((secret) =>
      secret && secret.length >= SHORTEST ? [secret, encodeURIComponent(secret.toWellFormed())] : [],
    )
    .sort((a, b) => b.length - a.length);
  return (text) =>
    forms
      .reduce((left, form) => left.replaceAll(form, BLANK), text)
      .replace(/(:\/\/)[^\s/"'`]+@/g, `$1${BLANK}@`)
      .replace(/([?&][\w-]{0,40}(?:token|secret|password|key|signature)=)[^\s&"'`]+/gi, `$1${BLANK}`);
}

/** The same, and the values of the environment's variables that are named like secrets. Not for use in a driver's turn. */
export function redacted(text: string, secrets: readonly (string | undefined)[] = []): string {
  const variables = Object.entries(process.env).filter(
    ([name, value = ""]) => SECRET_VARIABLE.test(name) && value.length >= SHORTEST_IN_VARIABLE,
  );
  return redactor([...secrets, ...variables.map(([, value]) => value)])(text);
}

/** Changes an error and its cause in place, so that they keep their stacks and their classes. */
export function withoutSecrets(error: unknown, secrets?: readonly (string | undefined)[]): unknown {
  if (!(error instanceof Error)) return redacted(typeof error === "string" ? error : describe(error), secrets);
  for (const each of [error, error.cause]) {
    if (each instanceof Error)
      Reflect.defineProperty(each, "message", {
        value: redacted(String(each.message), secrets),
        configurable: true,
        writable: true,
      });
  }
  return error;
}
