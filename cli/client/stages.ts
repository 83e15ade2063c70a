import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { STAGES_FOLDER, type StageNote } from "../../infra/stage-note.ts";

/** A deployment's URL, and the stage that it must turn out to be of. */
export interface Found {
  url: string;
  stage?: string;
}

/**
 * The deployment of the SST project that this folder is in. SST keeps one file of outputs for all stages, so the
 * component leaves a note for each. With no stage named, only one that was deployed from here and has no rival is taken.
 */
export function deploymentInProject(stage: string | undefined): Found | undefined {
  let root = resolve(".");
  for (; !existsSync(join(root, "sst.config.ts")); root = dirname(root)) if (root === dirname(root)) return undefined;
  const read = (...path: string[]): string =>
    existsSync(join(root, ".sst", ...path)) ? readFileSync(join(root, ".sst", ...path), "utf8").trim() : "";
  const folder = join(root, ".sst", STAGES_FOLDER);
  const notes: StageNote[] = existsSync(folder)
    ? readdirSync(folder).map((name) => JSON.parse(read(STAGES_FOLDER, name)))
    : [];
  const [output, personal]: (string | undefined)[] = [
    JSON.parse(read("outputs.json") || "{}").lambent,
    read("stage") || undefined,
  ];
  if (notes.length === 0) return output ? { url: output, stage: stage ?? personal } : undefined;

  const stages = [...new Set([...notes.map((note) => note.stage), ...(personal ? [personal] : [])])];
  const isSole =
    stages.length === 1 &&
    notes.some(({ deployed }) => deployed) &&
    (!output || notes.some(({ url }) => url === output));
  if (!stage && !isSole) {
    const known = `SST has been run here for ${stages.join(", ")}${stages.length === 1 ? ", and not only to deploy it" : ""}`;
    throw new LambentError("usage", `Say which stage is meant, with --stage or SST_STAGE. ${known}.`);
  }
  const own = notes.filter((note) => note.stage === (stage ?? stages[0]));
  const chosen = own.length > 1 ? own.find(({ url }) => url === output) : own[0];
  if (chosen) return chosen;
  if (own.length > 1) {
    throw new LambentError(
      "usage",
      `The stage has several deployments. Choose one with --endpoint: ${own.map(({ url }) => url).join(", ")}.`,
    );
  }
  const remedy = `Run sst deploy --stage ${stage}, or sst diff for that stage, or pass --endpoint URL.`;
  throw new LambentError("usage", `The stage ${stage} is not known here. ${remedy}`);
}
