import type { WorkerHost } from "../core/ports/host.ts";
import { lambdaHost } from "./aws/lambda-host.ts";

/** The host of a function that runs jobs. It has no node_modules: the build puts the search client beside it. */
export function jobHost(): WorkerHost {
  const host = lambdaHost();
  const require = (name: string): unknown =>
    host.require(name === "@elastic/elasticsearch" ? "./search-client.cjs" : name);
  return { ...host, require, packs: host.store };
}
