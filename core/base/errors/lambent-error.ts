/**
 * What went wrong, in a form that survives processes and engine versions (`instanceof` does not).
 * `usage` is a wrong command or parameter, `corrupt` a stored block that fails its checksum.
 */
export type ErrorCode = "usage" | "invalid" | "input" | "output" | "replay" | "limit" | "corrupt" | "cancelled";

/** An error that Lambent raises itself. Its message says what to do, and trying again will not help. */
export class LambentError extends Error {
  override readonly name = "LambentError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** The key of the stored block at fault, for `corrupt`. */
    readonly block?: string,
  ) {
    super(message);
  }
}

export function isLambentError(error: unknown, code?: ErrorCode): error is LambentError {
  if (!(error instanceof Error) || error.name !== "LambentError") return false;
  return code === undefined || (error as LambentError).code === code;
}
