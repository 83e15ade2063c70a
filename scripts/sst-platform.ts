import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { installOnce } from "./install-once.ts";
import { CACHE } from "./python.ts";

const CONFIG = 'export default $config({ app: () => ({ name: "platform", home: "aws" }), async run() {} });\n';

/** Has the installed SST lay out its components and Pulumi, which needs no AWS account, and answers that folder. */
export function sstPlatform(): string {
  const { version } = JSON.parse(readFileSync("node_modules/sst/package.json", "utf8"));
  const app = join(CACHE, "sst", version);
  installOnce(app, `SST ${version}'s platform`, () => {
    mkdirSync(app, { recursive: true });
    writeFileSync(join(app, "sst.config.ts"), CONFIG);
    writeFileSync(join(app, "package.json"), "{}");
    // Without these it reports home, and downloads Pulumi's and Bun's programs.
    const offline = { SST_TELEMETRY_DISABLED: "1", SST_SKIP_DEPENDENCY_CHECK: "1", NO_BUN: "1" };
    execFileSync(process.execPath, [resolve("node_modules/sst/bin/sst.mjs"), "install", "--stage", "test"], {
      cwd: app,
      env: { ...process.env, ...offline },
      stdio: ["ignore", 2, 2],
    });
  });
  return join(app, ".sst", "platform");
}
