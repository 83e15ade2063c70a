import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const emulated = { globalSetup: "test/support/emulator.ts", setupFiles: ["test/support/cloud-setup.ts"] };

/** As the build does. */
const javaAsText = {
  name: "java-as-text",
  transform: (code: string, id: string) => (id.endsWith(".java") ? `export default ${JSON.stringify(code)}` : null),
};

/** `npm run test:quick` leaves out the slowest unit tests, and those that need more than Node. */
const isQuick = process.argv.includes("quick");
const slow =
  "test/unit/{simulation,run-sequences,sql-tpc,sql-random,sql-columns,sql-pruning,sql-partitioned,parquet-matrix,postgres,pipelines,flat-costs,graph-algorithms,graph-rounds,graph-data,etl,csv-dialects,text-files,edge-lists}.test.ts";
if (isQuick) process.env.ONLY_NODE = "1";

export default defineConfig({
  plugins: [javaAsText],
  resolve: {
    alias: {
      "lambent/postgres": source("connectors/postgres/index.ts"),
      "lambent/dynamodb": source("connectors/dynamodb/index.ts"),
      "lambent/testing": source("local/testing.ts"),
      lambent: source("index.ts"),
    },
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 600_000,
    // One more than CI has cores, since many tests wait for processes and clocks.
    maxWorkers: 3,
    setupFiles: ["test/support/quick-start.ts"],
    reporters: ["dot", "./test/support/tally-reporter.ts"],
    projects: [
      {
        extends: true,
        test: { name: "unit", include: ["test/unit/**/*.test.ts"], exclude: isQuick ? [slow] : [], isolate: false },
      },
      { extends: true, test: { name: "local", include: ["test/{behaviour,local}/**/*.test.ts"] } },
      { extends: true, test: { name: "service", include: ["test/{service,infra}/**/*.test.ts"] } },
      { extends: true, test: { name: "search", include: ["test/search/**/*.test.ts"] } },
      { extends: true, test: { name: "console", include: ["test/console/**/*.test.ts"] } },
      { extends: true, test: { ...emulated, name: "cloud", include: ["test/{behaviour,cloud}/**/*.test.ts"] } },
      {
        extends: true,
        test: {
          ...emulated,
          name: "cloud-node-24",
          // What depends on the release of Node. The rest would double the time for nothing.
          include: [
            "test/behaviour/{closures,engine,failures,packages,sql-and-files}.test.ts",
            "test/cloud/{http,escapes}.test.ts",
          ],
          provide: { node: "24.9.0" },
        },
      },
    ],
  },
});
