/* Serves the HTTP API behind a function URL, which has checked the caller's signature. */

import { createRequire } from "node:module";
import { handle } from "hono/aws-lambda";
import { createApp } from "../core/service/api/app.ts";
import { deployedStarter } from "./aws/deployment.ts";
import { optionalSetting, setting } from "./aws/environment.ts";
import { engineFor, packagedBuild } from "./engines.ts";

const starter = deployedStarter();
const host = { store: starter.store, require: createRequire(import.meta.url) };

const { name, stage } = optionalSetting("SST_RESOURCE_App") ?? {};

const app = createApp({
  ...starter,
  version: packagedBuild().version,
  bucket: setting("LAMBENT_BUCKET"),
  deployment: {
    app: name,
    stage,
    maxJobs: optionalSetting("LAMBENT_MAX_JOBS"),
    grants: optionalSetting("LAMBENT_GRANTS"),
  },
  // Lambda sends 6 MB, and base64 adds a third.
  maxResponseBytes: 4 << 20,
  async checkParams({ name, bundle, engine }, params, textParams) {
    try {
      return (await (await engineFor(engine, host.store)).inspect({ bundle, params, textParams }, host)).refusal;
    } catch {
      // Its top level may need a secret or a permission that only coordinators and workers have.
      console.error(`The job ${name} cannot be loaded here, so its coordinator will check the parameters.`);
      return undefined;
    }
  },
});

// As base64 a body has a known size, and a range may end in the middle of a character.
export const handler = handle(app, { isContentTypeBinary: () => true });
