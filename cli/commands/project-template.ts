import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { DIST } from "../../local/installation.ts";

const JOB = `import { defineJob, z } from "lambent";

/** Estimates pi from the share of random points that fall in a circle. */
export default defineJob({
  params: z.object({ points: z.number().int().positive().default(1_000_000) }),

  // To have it start by itself:
  // schedules: { nightly: { cron: "0 3 * * *", timezone: "Europe/Oslo", params: { points: 10_000_000 } } },

  async run(sc, { points }) {
    const inside = await sc
      .range(0, points)
      .filter(() => Math.hypot(Math.random(), Math.random()) < 1)
      .count();
    return (4 * inside) / points;
  },
});
`;

const sstConfig = (name: string): string => `/// <reference path="./.sst/platform/config.d.ts" />

export default $config({
  app({ stage }) {
    return { name: "${name}", home: "aws", removal: stage === "production" ? "retain" : "remove" };
  },
  async run() {
    const { Lambent } = await import("lambent/sst");
    const lambent = new Lambent("Lambent", {
      jobs: "jobs",
      // What jobs may use: a bucket's name, or "bucket/folder".
      read: [],
      write: [],
    });
    return { lambent: lambent.url };
  },
});
`;

/** What `lambent init` writes, by path. */
export function projectFiles(folder: string): Record<string, string> {
  const installed = dirname(DIST);
  const { devDependencies: own } = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
  const name =
    basename(resolve(folder))
      .toLowerCase()
      .match(/[a-z][a-z0-9]*/g)
      ?.join("-") ?? "jobs";
  const json = (value: object): string => `${JSON.stringify(value, undefined, 2)}\n`;
  return {
    "package.json": json({
      name,
      private: true,
      type: "module",
      // The very copy that made the project, however that was installed.
      dependencies: { lambent: `file:${installed}` },
      devDependencies: { "@types/node": own["@types/node"], sst: own.sst, typescript: own.typescript },
    }),
    "tsconfig.json": json({
      compilerOptions: {
        target: "es2023",
        module: "nodenext",
        types: ["node"],
        strict: true,
        allowImportingTsExtensions: true,
        skipLibCheck: true,
        noEmit: true,
      },
      include: ["jobs"],
    }),
    "sst.config.ts": sstConfig(name),
    "jobs/pi.ts": JOB,
    ".gitignore": "node_modules/\n.sst/\n",
  };
}
