import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { EndpointFlags } from "../flags.ts";
import type { ApiClient } from "./api-client.ts";
import { deploymentInProject, type Found } from "./stages.ts";
import { clientAt } from "./transport.ts";

/** By the flags, or the environment, or else by what SST has left in this project. */
export function findDeployment({ endpoint, stage }: EndpointFlags): Found | undefined {
  if (endpoint) return { url: endpoint, stage };
  const [url, wanted] = [process.env.LAMBENT_ENDPOINT, stage || process.env.SST_STAGE || undefined];
  return url ? { url, stage: wanted } : deploymentInProject(wanted);
}

/** Says which app and stage it has reached, and refuses another stage than the one that was meant. */
export async function connect(flags: EndpointFlags): Promise<ApiClient> {
  const found = findDeployment(flags);
  if (!found) {
    const remedy =
      "Pass --endpoint URL, set LAMBENT_ENDPOINT, or run sst deploy here; lambent init makes a project for that.";
    throw new LambentError("usage", `No deployment is known. ${remedy}`);
  }
  const api = clientAt(found.url);
  const { app, stage, bucket } = await api.service();
  if (stage !== undefined && found.stage !== undefined && stage !== found.stage) {
    const remedy = `If that one is meant, pass --stage ${stage}. Otherwise run sst deploy --stage ${found.stage} here.`;
    throw new LambentError(
      "usage",
      `${api.address} is the stage ${stage} of ${app}, and not ${found.stage}. ${remedy}`,
    );
  }
  if (stage === undefined && flags.stage !== undefined) {
    const problem = `${api.address} does not say which stage it is, as a dev server or an earlier release does not.`;
    throw new LambentError("usage", `${problem} Deploy again, or name it with --endpoint alone.`);
  }
  // SST starts a bucket's name with the app and the stage.
  if (bucket) console.error(stage === undefined ? `Deployment: ${bucket}` : `App ${app}, stage ${stage}`);
  return api;
}
