import type { Command } from "commander";
import { type EndpointFlags, withEndpointFlag } from "../flags.ts";
import { untilStopped, withPortFlag } from "./dev.ts";

/** One above the dev server's, so that both can run. */
export const CONSOLE_PORT = 4041;

export function addUi(program: Command): void {
  withPortFlag(withEndpointFlag(program.command("ui")), CONSOLE_PORT)
    .description("serve the web console for a deployment, signing its requests with your AWS credentials")
    .action(async (flags: EndpointFlags & { port: number }) => {
      const [{ connect }, { startUiServer }] = await Promise.all([
        import("../client/endpoint.ts"),
        import("../server/ui-server.ts"),
      ]);
      const api = await connect(flags);
      const stopped = untilStopped();
      const server = await startUiServer(api, flags.port);
      console.error(`The console for ${api.address} is at http://127.0.0.1:${server.port}`);
      await stopped;
      server.close();
    });
}
