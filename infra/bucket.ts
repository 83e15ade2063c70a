import { SHORTEST_RETENTION_DAYS } from "./args.ts";

/** The store: private, encrypted, and with rules that remove what a clean-up has missed. Code never expires. */
export function createBucket(name: string, retentionDays: number, parent: $util.Resource): sst.aws.Bucket {
  const bucket = new sst.aws.Bucket(`${name}Store`, { cors: false }, { parent });
  new aws.s3.BucketServerSideEncryptionConfiguration(
    `${name}StoreEncryption`,
    { bucket: bucket.name, rules: [{ applyServerSideEncryptionByDefault: { sseAlgorithm: "AES256" } }] },
    { parent },
  );
  const expire = (folder: string, days: number) => ({
    id: `expire-${folder}`,
    status: "Enabled",
    filter: { prefix: `${folder}/` },
    expiration: { days },
  });
  const rules = [
    expire("work", SHORTEST_RETENTION_DAYS),
    expire("submissions", SHORTEST_RETENTION_DAYS),
    expire("jobs", retentionDays),
    expire("index", retentionDays),
    { id: "abort-uploads", status: "Enabled", filter: {}, abortIncompleteMultipartUpload: { daysAfterInitiation: 1 } },
  ];
  new aws.s3.BucketLifecycleConfiguration(`${name}StoreLifecycle`, { bucket: bucket.name, rules }, { parent });
  return bucket;
}
