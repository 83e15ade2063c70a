import type { WorkerHost } from "../core/base/ports/host.ts";
import type { Store } from "../core/base/ports/store.ts";
import { lambdaHost } from "./aws/lambda-host.ts";

const BESIDE = new Map([
  ["@elastic/elasticsearch", "./search-client.cjs"],
  ["@smithy/signature-v4", "./search-signer.cjs"],
  ["@aws-sdk/credential-provider-node", "./search-credentials.cjs"],
]);

/** The host of a function that runs jobs. It has no node_modules: the build puts these packages beside it. */
export function jobHost(): WorkerHost & { packs: Store } {
  const host = lambdaHost();
  const require = (name: string): unknown => host.require(BESIDE.get(name) ?? name);
  // The first release's engine looks for the search runtimes under `packs`.
  return { ...host, require, packs: host.store };
}
