import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { describeBytes } from "../../core/base/errors/describe.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { lambdaArchitecture } from "../../core/elasticsearch/runtime/packs/format.ts";
import { type DistributionKind, TARGETS, targetName } from "../../core/elasticsearch/runtime/targets.ts";
import { type EndpointFlags, withEndpointFlag } from "../flags.ts";
import { distributionFlag } from "./es-snapshot.ts";

interface Flags extends EndpointFlags {
  target?: string;
  esHome?: string;
  distribution?: DistributionKind;
  architecture?: string;
  java?: string;
}

export function addEsPack(program: Command): void {
  withEndpointFlag(program.command("es-pack"))
    .description("put Java and a search node in a deployment, for its builder to make snapshots with")
    .option("--target <name>", `${TARGETS.join(", ")}; the first unless given`)
    .addOption(distributionFlag())
    .addOption(
      new Option("--architecture <name>", "of the builder, for a full distribution (default: x86_64)").choices([
        "x86_64",
        "arm64",
      ]),
    )
    .option("--es-home <folder>", "a distribution of your own, for Linux, with its modules")
    .option("--java <folder>", "a Java for Linux in the builder's architecture, if this machine has none")
    .action(async (flags: Flags) => {
      const [{ connect }, { withBucket }, { publishPack }] = await Promise.all([
        import("../client/endpoint.ts"),
        import("../client/bucket.ts"),
        import("../../core/elasticsearch/runtime/packs/publishing.ts"),
      ]);
      const { target, distribution, architecture, java, esHome } = flags;
      if (architecture && distribution !== "full") {
        throw new LambentError(
          "usage",
          "--architecture is for --distribution full. Otherwise the pack has its Java's.",
        );
      }
      const arch = architecture === "arm64" ? architecture : "x64";
      const choice = { target, distribution, arch, java, esHome: esHome && resolve(esHome) };
      const pack = await withBucket(await connect(flags), (store) => publishPack(store, choice, console.error));
      const what = `${targetName(pack.target)} for ${lambdaArchitecture(pack.arch)} builders`;
      console.error(
        `Published ${what} (${pack.uploaded ? describeBytes(pack.size) : "the store had its contents already"}).`,
      );
    });
}
