import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { runLocally } from "../../local/local-run.ts";
import { expectSuccess } from "../../local/run-job.ts";
import type { Target } from "./target.ts";
import { temporaryFolder } from "./temporary.ts";

/** The local pool: real worker processes, and the engine as built. */
export const localTarget: Target = {
  async run(file, request = {}) {
    const logs: string[] = [];
    const observer = { onLog: ({ text }: { text: string }) => logs.push(text) };
    const { json, status } = expectSuccess(await runLocally(file, { ...request, workers: 2 }, { observer }));
    return { result: JSON.parse(json), logs, stages: status.stages };
  },

  async folder(files) {
    const path = temporaryFolder(files);
    const names = () => readdirSync(path, { recursive: true }) as string[];
    return {
      path,
      read: async (name) => readFileSync(join(path, name), "utf8"),
      list: async () =>
        names()
          .filter((name) => statSync(join(path, name)).isFile())
          .sort(),
    };
  },
};
