import { type ErrorCode, LambentError } from "./lambent-error.ts";

/** Makes the error for a line, counted from 1 where the reading began. `problem` follows its `file:line` directly. */
export type Place = (line: number, problem: string, code?: ErrorCode) => LambentError;

/** For reading that began after a known number of lines. */
export function placeAfter(name: string, before: number): Place {
  return (line, problem, code = "input") => new LambentError(code, `${name}:${before + line}${problem}`);
}

/** For reading that began at `offset`. The lines before it are counted only if the task fails with the error. */
export function placeAt(name: string, offset: number, linesBefore: () => Promise<number | undefined>): Place {
  return (line, problem, code = "input") => {
    const error = new LambentError(code, `${name} (line ${line} after byte ${offset})${problem}`);
    return Object.assign(error, {
      async locate(): Promise<void> {
        const before = await linesBefore().catch(() => undefined);
        if (before !== undefined) error.message = `${name}:${before + line}${problem}`;
      },
    });
  };
}

/** Gives an error of `placeAt` its true line. Rows are read synchronously, so that could not be done when it was made. */
export async function located(error: unknown): Promise<unknown> {
  if (error instanceof LambentError) await (error as { locate?(): Promise<void> }).locate?.();
  return error;
}
