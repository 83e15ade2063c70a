import { createCipheriv, randomBytes } from "node:crypto";
import { symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, inject, test } from "vitest";
import { keys } from "../../core/engine/job/store-keys.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { deploy } from "../support/deployment.ts";
import type { Emulator } from "../support/ministack.ts";
import { listen, relay } from "../support/proxy.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

/** The variables and the encrypted file by which SST gives a function its links. */
function linked(links: object) {
  const key = randomBytes(32);
  const cipher = createCipheriv("aes-256-gcm", key, Buffer.alloc(12));
  const sealed = Buffer.concat([cipher.update(JSON.stringify(links)), cipher.final(), cipher.getAuthTag()]);
  return { SST_KEY: key.toString("base64"), SST_KEY_FILE: join(temporaryFolder({ links: sealed }), "links") };
}

test("a job finds its links and its secrets at its top level, in its driver and in its tasks, and none is stored", async () => {
  const emulator = inject("emulator") as Emulator;
  const written: string[] = [];
  const links = {
    Lake: { name: "lake" },
    Token: { value: "hunter2" },
    Own: { variables: { KEY: "hunter3".repeat(900) } },
  };
  const env = {
    ...linked(links),
    LAMBENT_SECRETS: '"Own"',
    AWS_ENDPOINT_URL_S3: await listen((it) => written.push(String(it.body)) && relay(emulator.endpoint, it)),
  };
  const target = new CloudTarget(
    await deploy(emulator, { stage: "dev", environment: { coordinator: env, worker: env } }),
  );
  const read = "[Resource.Lake.name, Resource.App.stage, Resource.Token.value.length, process.env.KEY.length]";
  const inTask = `await sc.range(0, 1).map(() => ${read}).first()`;
  const right = ["lake", "dev", 7, 6300];
  for (const [top, body] of [
    ["", `return [${inTask}, ${read}, ${inTask}];`],
    [`const early = ${read};`, `return [early, await sc.range(0, 1).map(() => early).first(), ${inTask}];`],
    ["", `const own = ${read}; return [own, await sc.range(0, 1).map(() => own).first(), ${inTask}];`],
  ]) {
    const file = jobFile(body, `import { Resource } from "sst"; ${top}`);
    symlinkSync(resolve("node_modules"), join(dirname(file), "node_modules"));
    expect((await target.run(file)).result).toEqual([right, right, right]);
  }
  expect(written.join()).toContain(keys.journal("").slice(-8));
  for (const secret of ["hunter", env.SST_KEY]) expect(written.join()).not.toContain(secret);
});
