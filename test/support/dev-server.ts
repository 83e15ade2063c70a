import { onTestFinished, vi } from "vitest";
import { CLI, start } from "./command.ts";

export const PATIENT = { timeout: 60_000, interval: 100 };

/** `lambent dev` as a real process, until the test ends. */
export async function devServer(folder: string, port = 0, cli = CLI) {
  const server = start(process.execPath, [cli, "dev", folder, "--port", String(port)]);
  const stop = () => {
    server.child.kill("SIGINT");
    return server.ended;
  };
  onTestFinished(async () => void (await stop()));
  const [url] = await vi.waitUntil(() => /http:\/\/127\S+/.exec(server.output.stderr), PATIENT);
  const call = async (path: string, body?: object) => {
    const response = await fetch(url + path, body && { method: "POST", body: JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  };
  const ended = (id: string) =>
    vi.waitUntil(() => call(`/jobs/${id}`).then(({ body }) => body.endedAt && body), PATIENT);
  const result = async (id: string) => (await ended(id)) && (await call(`/jobs/${id}/result`)).body;
  const submit = async (job: string, params = {}): Promise<string> => (await call("/jobs", { job, params })).body.id;
  return { url, output: server.output, stop, call, submit, ended, result };
}
