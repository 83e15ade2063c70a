import type { Command } from "commander";
import { checkCloudFlags, type EndpointFlags, type JobFlags, withEndpointFlag, withResourceFlags } from "../flags.ts";

const HELP = `
With piped input it runs each entry in turn, and exits with 1 if any failed.

Examples:
  lambent shell
  echo 'sc.textFile("README.md").count()' | lambent shell
  lambent shell --cloud --workers 200
`;

export function addShell(program: Command): void {
  withEndpointFlag(withResourceFlags(program.command("shell")))
    .description("enter TypeScript at a prompt, with sc ready")
    .option("--cloud", "run it on the deployment's Lambda functions")
    .addHelpText("after", HELP)
    .action(async (flags: JobFlags & EndpointFlags & { cloud?: boolean }) => {
      checkCloudFlags(flags);
      const [{ Shell }, { openInCloud, openLocally }] = await Promise.all([
        import("../shell/shell.ts"),
        import("../shell/venues.ts"),
      ]);
      await new Shell(() => (flags.cloud ? openInCloud : openLocally)(flags)).run();
    });
}
