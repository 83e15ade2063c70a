import { writeFile } from "node:fs/promises";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { AttemptsAnswer } from "../../core/service/api/schemas.ts";
import { chromeTrace } from "../output/chrome-trace.ts";
import type { ApiClient } from "./api-client.ts";

export async function traceOf(api: ApiClient, id: string): Promise<string> {
  const pages: AttemptsAnswer[] = [await api.attempts(id, "0")];
  while (pages[0].more) pages.unshift(await api.attempts(id, pages[0].cursor));
  const attempts = pages.toReversed().flatMap((page) => page.attempts);
  return chromeTrace(await api.job(id), { attempts, running: pages[0].running });
}

export async function saveTrace(api: ApiClient, id: string, file: string): Promise<void> {
  await writeFile(file, await traceOf(api, id)).catch(({ code }) => {
    throw new LambentError("output", `Cannot write the trace to ${file} (${code}). Choose another path.`);
  });
}

/** For `run --trace`, where a trace that cannot be saved must not cost the user the job's result. */
export function saveTraceOrWarn(api: ApiClient, id: string, file: string): Promise<void> {
  return saveTrace(api, id, file).catch(({ message }) => console.error(message));
}
