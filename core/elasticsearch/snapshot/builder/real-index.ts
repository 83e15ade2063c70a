import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Target, targetName } from "../../runtime/targets.ts";
import type { Definition } from "../mapping/definition.ts";
import { inTwoSteps, needForZstd } from "../mapping/index-settings.ts";
import type { BuildingNode } from "./building-node.ts";
import { NodeError } from "./node-api.ts";

/** What a node says of a feature that is in a module which it lacks, each with what else than a distribution helps. */
const LACKS: [sign: RegExp, alternative: string][] = [
  [
    /analyzer|tokenizer|normalizer|filter/i,
    "define it under settings.analysis, or build for opensearch@2.19.6 or 3.6.0, which comes with the language analyzers",
  ],
  [/unknown setting/i, "leave it out and give it to es-restore as --setting"],
  [/No handler for type|mapper type|No mapper found|script|lang |codec|_path|did not start/i, "leave it out"],
];

/** Runs `use` while the node has the index as the cluster will: empty, with all its shards, settings and aliases. */
export async function withRealIndex<T>(
  { api, target, hasNativeCodecs }: BuildingNode,
  index: string,
  definition: Definition,
  use: (path: string) => Promise<T>,
): Promise<T> {
  const needsZstd = target.product === "elasticsearch" && !hasNativeCodecs && needForZstd(definition.settings);
  if (needsZstd) {
    const remedy =
      "Add --distribution full, give one with --es-home, or set index.codec to default or legacy_best_compression";
    throw refusal(target, `${needsZstd} needs the zstd library of a full distribution`, remedy);
  }

  const path = encodeURIComponent(index);
  const [first, last] = inTwoSteps(definition.settings);
  const clear = async (): Promise<void> => {
    const unblocked = Object.keys(last).flatMap((name) => (name.startsWith("index.blocks.") ? [[name, false]] : []));
    if (unblocked.length > 0) {
      await api.call("PUT", `${path}/_settings?ignore_unavailable=true`, Object.fromEntries(unblocked)).catch(() => {});
    }
    await api.deleteIndex(index);
  };
  // An earlier attempt may have left it.
  await clear();
  await api.createIndex(index, { ...definition, settings: first }).catch((error) => explain(target, error));
  const result = await use(path);
  await clear();
  return result;
}

/** Gives the index the settings that would have hindered making it. */
export async function finishSettings(
  { api, target }: BuildingNode,
  path: string,
  { settings }: Definition,
): Promise<void> {
  const [, last] = inTwoSteps(settings);
  if (Object.keys(last).length === 0) return;
  await api.call("PUT", `${path}/_settings`, last).catch((error) => explain(target, error));
}

function explain(target: Target, error: unknown): never {
  if (!(error instanceof NodeError) || ![400, 500].includes(error.status)) throw error;
  const problem = error.reason.replace(/\.$/, "");
  const [, alternative] = LACKS.find(([sign]) => sign.test(problem)) ?? [];
  const lacking = "Unless that is misspelled, it needs a module or file that this node lacks";
  const remedy = `${lacking}: add --distribution full for the vendor's modules, give plugins and word lists with --es-home, or ${alternative}`;
  throw refusal(target, problem, alternative ? remedy : "Mend the mapping");
}

function refusal(target: Target, problem: string, remedy: string): LambentError {
  return new LambentError("invalid", `${targetName(target)} cannot build this index: ${problem}. ${remedy}.`);
}
