import { LambdaClient } from "@aws-sdk/client-lambda";
import { MAX_INVOCATIONS } from "./environment.ts";

/**
 * A client that never retries, since a repeated Invoke runs its task twice. TCP keep-alive carries a silent connection
 * past the 350 s at which NAT drops it.
 */
export function lambdaClient(): LambdaClient {
  const agent = { keepAlive: true, keepAliveMsecs: 30_000, maxSockets: MAX_INVOCATIONS };
  return new LambdaClient({
    maxAttempts: 1,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  });
}
