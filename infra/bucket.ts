import { type Checked, SHORTEST_RETENTION_DAYS } from "./args.ts";
import { transformed } from "./transforms.ts";

/** The store: private, encrypted, and with rules that remove what a clean-up has missed. Code never expires. */
export function createBucket(
  name: string,
  { retentionDays, kmsKey, transform }: Checked,
  parent: $util.Resource,
): sst.aws.Bucket {
  const bucket = new sst.aws.Bucket(
    ...transformed<sst.aws.BucketArgs>([transform.bucket], `${name}Store`, { cors: false }, { parent }),
  );
  // Without a bucket key, each block of a shuffle would be a request to KMS.
  const encryption =
    kmsKey === undefined
      ? { applyServerSideEncryptionByDefault: { sseAlgorithm: "AES256" } }
      : {
          applyServerSideEncryptionByDefault: { sseAlgorithm: "aws:kms", kmsMasterKeyId: kmsKey },
          bucketKeyEnabled: true,
        };
  new aws.s3.BucketServerSideEncryptionConfiguration(
    `${name}StoreEncryption`,
    { bucket: bucket.name, rules: [encryption] },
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
