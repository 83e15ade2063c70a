/* Signed as the Standard Webhooks specification has it, so that its libraries can check the requests. */

import { createHmac } from "node:crypto";
import { sleep, systemClock } from "../../core/base/ports/clock.ts";

export interface Webhook {
  url: string;
  secret: string;
}

const ATTEMPTS = 3;
const TIMEOUT_MS = 10_000;

/** `id` is the same for every delivery of one notice. The error leaves the address out, as that is often a secret. */
export async function post({ url, secret }: Webhook, id: string, content: object): Promise<void> {
  const key = secret.startsWith("whsec_") ? Buffer.from(secret.slice("whsec_".length), "base64") : secret;
  const body = JSON.stringify(content);
  for (let attempt = 1; ; attempt++) {
    const time = String(Math.floor(Date.now() / 1000));
    const signature = createHmac("sha256", key).update(`${id}.${time}.${body}`).digest("base64");
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": time,
      "webhook-signature": `v1,${signature}`,
    };
    const problem = await fetch(url, {
      method: "POST",
      headers,
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).then(
      async (response) => {
        await response.body?.cancel();
        return response.ok ? undefined : `answered ${response.status}`;
      },
      (error) => `could not be reached (${error.cause?.code ?? error.name})`,
    );
    if (!problem) return;
    if (attempt === ATTEMPTS) throw new Error(`The webhook ${problem}.`);
    await sleep(systemClock, 500 * attempt);
  }
}
