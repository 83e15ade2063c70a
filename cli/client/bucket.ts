import { isLambentError, LambentError } from "../../core/base/errors/lambent-error.ts";
import type { Store } from "../../core/base/ports/store.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import type { Capacity } from "../../core/service/capacity.ts";
import { s3Buckets } from "../../functions/aws/s3-store.ts";
import type { ApiClient } from "./api-client.ts";

/** Code goes straight to the deployment's bucket, with the user's own credentials: the API cannot write it there. */
export async function withBucket<T>(
  api: ApiClient,
  use: (store: Store, capacity: Capacity) => Promise<T>,
  purpose = "put code",
): Promise<T> {
  const { bucket, capacity } = await api.service();
  if (!bucket) {
    throw new LambentError(
      "usage",
      `${api.address} is a dev server, which reads its job files itself. Use lambent submit NAME.`,
    );
  }
  return use(s3Buckets(noUsage())(bucket, true), capacity).catch((error) => {
    if (!isLambentError(error) || !error.message.includes("access was denied")) throw error;
    const remedy = "Ask for the deployment's publisher policy, or start a published job with lambent submit NAME.";
    const said = /access was denied( \(.*\))\./s.exec(error.message)?.[1] ?? "";
    throw new LambentError("output", `Your AWS identity may not ${purpose} in s3://${bucket}${said}. ${remedy}`);
  });
}
