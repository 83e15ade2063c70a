import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { sha256 } from "../core/codec/sha256.ts";
import { keys } from "../core/job/store-keys.ts";
import type { StagedJob } from "../core/service/catalogue.ts";
import type { Checked } from "./args.ts";
import { built, freshFolder } from "./installation.ts";

/** A job, and its name once it can be found under that. */
export type DeployedJob = StagedJob & { published: $util.Output<string> };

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
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: $cli.paths.root, encoding: "utf8" });
  if (status !== 0) throw new Error(`Lambent cannot publish the jobs in ${args.jobs}. ${stderr.trim()}`);

  const upload = (title: string, key: string, options: $util.CustomResourceOptions): aws.s3.BucketObjectv2 =>
    new aws.s3.BucketObjectv2(
      name + title,
      { bucket: bucket.name, key, source: new $util.asset.FileAsset(join(folder, key)) },
      { parent, ...options },
    );
  // Old code stays, for the jobs that are running on it.
  const kept = { retainOnDelete: true };
  let engine: aws.s3.BucketObjectv2 | undefined;
  return (JSON.parse(stdout) as StagedJob[]).map((job) => {
    engine ??= upload("Engine", keys.engine(job.engine), kept);
    const bundle = upload(`Bundle${titleOf(job.name)}`, keys.bundle(job.bundle), kept);
    const entry = upload(`Job${titleOf(job.name)}`, keys.catalogue + job.name, { dependsOn: [engine, bundle] });
    return { ...job, published: entry.id.apply(() => job.name) };
  });
}
