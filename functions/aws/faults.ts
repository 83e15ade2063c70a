/** What the SDK's errors carry. */
export interface SdkError extends Error {
  code?: string;
  $response?: { statusCode?: number; headers?: Record<string, string> };
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
}

const PASSING_NAMES = /^(RequestTimeout|TimeoutError|SlowDown|InternalError|ServiceUnavailable|BadDigest)$/;
/** A process that is short of descriptors or ports gets EBUSY from a lookup, and EADDRNOTAVAIL from a connect. */
const NETWORK_CODES =
  /^(E(CONN|PIPE|TIMEDOUT|HOST|NET|AI_|NOTFOUND|[MN]FILE|BUSY|PROTO|ADDR|NOBUFS)|HPE_|ERR_(STREAM_PREM|SSL_|SOCKET_))/;

/** The name of the error for an answer that did not come from S3. */
export const NOT_S3 = "NotS3";

export function statusOf(error: unknown): number | undefined {
  const { $metadata, $response } = error as SdkError;
  return $metadata?.httpStatusCode ?? $response?.statusCode;
}

export function nameOf(error: unknown): string {
  return (error as SdkError).name;
}

/** Whether the same request may work next time. A 409 is S3's word for conditional writes that collided. */
export function isPassing(error: unknown): boolean {
  const { name, code = "", $metadata } = error as SdkError;
  const status = statusOf(error) ?? 0;
  if (status === 409 || status === 429 || (status >= 500 && status !== 501)) return true;
  return PASSING_NAMES.test(name) || NETWORK_CODES.test(code) || $metadata?.clockSkewCorrected === true;
}

export function lacksCredentials(error: unknown): boolean {
  return /^(CredentialsProviderError|ExpiredToken|InvalidAccessKeyId|InvalidToken)/.test(nameOf(error));
}

export const CREDENTIALS_REMEDY =
  "there are no valid AWS credentials. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
