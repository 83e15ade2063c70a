import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../core/base/codec/sha256.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import type { StagedJob } from "../core/service/catalogue.ts";
import type { Checked } from "./args.ts";
import { built, freshFolder } from "./installation.ts";

/** A job, and its name once it can be found under that. */
export type DeployedJob = StagedJob & { published: $util.Output<string> };

const STAND_IN = "not-yet-linked";

/** A job's top level may read `Resource`, and it is run here before the linked resources exist. */
function standInsFor(links: object[]): Record<string, string> {
  type Linked = { __name?: string; getSSTLink?(): { properties: object } };
  const entries = (links as Linked[]).map((link) => {
    const names = Object.keys(link?.getSSTLink?.().properties ?? {});
    return [`SST_RESOURCE_${link?.__name}`, JSON.stringify(Object.fromEntries(names.map((name) => [name, STAND_IN])))];
  });
  return { SST_RESOURCE_App: JSON.stringify({ name: $app.name, stage: $app.stage }), ...Object.fromEntries(entries) };
}

/** A part of a resource's name for the user's own words, which may hold anything and must not run together. */
export function titleOf(...words: string[]): string {
  const title = words.join(" ").replace(/(?:^|[^a-z\d]+)([a-z\d]?)/gi, (_, letter) => letter.toUpperCase());
  return title.slice(0, 24) + sha256(words.join("/"), 6);
}

/** Bundles the folder's job files, and puts them in the bucket as `lambent publish` would. */
export function publishJobs(
  name: string,
  args: Checked,
  bucket: sst.aws.Bucket,
  parent: $util.Resource,
): DeployedJob[] {
  const folder = freshFolder(`${name}Jobs`);
  const command = [built("stage.js"), args.jobs, folder, JSON.stringify(args.capacity)];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, {
    cwd: $cli.paths.root,
    encoding: "utf8",
    env: { ...process.env, ...standInsFor(args.link) },
  });
  if (status !== 0) throw new Error(`Lambent cannot publish the jobs in ${args.jobs}. ${stderr.trim()}`);

  const upload = (
    title: string,
    key: string,
    options: $util.CustomResourceOptions,
    metadata?: Record<string, string>,
  ): aws.s3.BucketObjectv2 =>
    new aws.s3.BucketObjectv2(
      name + title,
      { bucket: bucket.name, key, metadata, source: new $util.asset.FileAsset(join(folder, key)) },
      { parent, ...options },
    );
  // Old code stays, for the jobs that are running on it.
  const kept = { retainOnDelete: true };
  // A deploy does not look at what is in the bucket. This changes, so it puts back what `lambent publish` has replaced.
  const stamp = { deployed: new Date().toISOString() };
  let engine: aws.s3.BucketObjectv2 | undefined;
  return (JSON.parse(stdout) as StagedJob[]).map((job) => {
    if (readFileSync(join(folder, keys.catalogue + job.name), "utf8").includes(STAND_IN)) {
      throw new Error(
        `The job ${job.name} has a value of Resource in its schedules, its triggers or its schema, and those are fixed before it is known. Read it in run.`,
      );
    }
    engine ??= upload("Engine", keys.engine(job.engine), kept);
    const bundle = upload(`Bundle${titleOf(job.name)}`, keys.bundle(job.bundle), kept);
    const entry = upload(`Job${titleOf(job.name)}`, keys.catalogue + job.name, { dependsOn: [engine, bundle] }, stamp);
    return { ...job, published: entry.id.apply(() => job.name) };
  });
}
