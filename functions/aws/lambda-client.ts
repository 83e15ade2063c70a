import { LambdaClient } from "@aws-sdk/client-lambda";

/** Each invocation holds a socket, and a Lambda function has 1,024 file descriptors. */
export const MAX_INVOCATIONS = 800;

/**
 * A client that never retries, since a repeated Invoke runs its task twice. TCP keep-alive carries a silent connection
 * past the 350 s at which NAT drops it.
 */
export function lambdaClient(endpoint?: string): LambdaClient {
  const agent = { keepAlive: true, keepAliveMsecs: 30_000, maxSockets: MAX_INVOCATIONS };
  return new LambdaClient({
    endpoint,
    maxAttempts: 1,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  });
}
