import { expect, test } from "vitest";
import { lambent } from "../support/command.ts";
import { listen } from "../support/proxy.ts";
import { temporaryFolder } from "../support/temporary.ts";

/** A project in which SST has left these notes and this output, with a server for each stage. */
async function jobsIn(notes: Record<string, boolean>, output: string, more = {}) {
  const urls = {};
  for (const stage of ["dev", "production"]) {
    const service = { app: "shop", stage, bucket: "b", version: "1" };
    urls[stage] = await listen(({ url, response }) =>
      response.end(JSON.stringify(url.pathname === "/service" ? service : { jobs: [] })),
    );
  }
  const files = Object.entries(notes).map(([stage, deployed]) => [
    `.sst/lambent-stages/${stage}.Lambent.json`,
    JSON.stringify({ stage, url: urls[stage], deployed }),
  ]);
  const outputs = JSON.stringify({ lambent: urls[output] });
  const cwd = temporaryFolder({
    "sst.config.ts": "",
    ".sst/outputs.json": outputs,
    ...Object.fromEntries(files),
    ...more,
  });
  const jobs = async (args: string[] = [], env = {}) => {
    const { code, stderr } = await lambent(["jobs", ...args], {
      cwd,
      env: { LAMBENT_ENDPOINT: "", SST_STAGE: "", ...env },
    });
    return `${code} ${stderr}`;
  };
  return { jobs, urls };
}

test("the only stage is taken, and named", async () => {
  const { jobs } = await jobsIn({ dev: true }, "dev");
  expect(await jobs()).toMatch(/^0 App shop, stage dev/);
  expect(await jobs(["--stage", "production"])).toMatch(/^2 .*production is not known here/);
});

test("after a diff of production the stage must be given, and is checked against the deployment", async () => {
  const { jobs, urls } = await jobsIn({ dev: true, production: false }, "production");
  expect(await jobs()).toMatch(/^2 .*Say which stage is meant.*dev, production/);
  expect(await jobs(["--stage", "dev"])).toMatch(/^0 App shop, stage dev/);
  expect(await jobs([], { SST_STAGE: "production" })).toMatch(/^0 App shop, stage production/);
  expect(await jobs(["--stage", "dev"], { LAMBENT_ENDPOINT: urls.production })).toMatch(
    /^2 .*is the stage production of shop, and not dev/,
  );
});

test("a stage that was only looked at is never guessed, nor is another than one's own", async () => {
  expect(await (await jobsIn({ production: false }, "production")).jobs()).toMatch(/^2 .*Say which stage/);
  expect(await (await jobsIn({}, "production", { ".sst/stage": "dev" })).jobs()).toMatch(/^2 .*and not dev/);
});
