import { DeleteObjectsCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import type { StoredObject } from "../../core/ports/store.ts";
import type { S3Bucket } from "./s3-bucket.ts";

/** Up to 1,000 entries. */
interface Page {
  objects: StoredObject[];
  folders: string[];
}

/** Lists what starts with `Prefix`. With a `Delimiter`, what lies deeper is folded into folders. */
export async function* pagesOf(bucket: S3Bucket, Prefix: string, Delimiter?: "/"): AsyncIterable<Page> {
  const { Bucket, client, requests } = bucket;
  let ContinuationToken: string | undefined;
  do {
    // XML cannot carry every character that a key may hold.
    const query = { Bucket, Prefix, Delimiter, ContinuationToken, EncodingType: "url" } as const;
    const page = await requests.run({
      key: Prefix,
      billedAs: "writes",
      send: (options) => client.send(new ListObjectsV2Command(query), options),
    });
    const decode = (key = ""): string => (page.EncodingType ? decodeURIComponent(key.replaceAll("+", " ")) : key);
    yield {
      objects: (page.Contents ?? []).map(({ Key, Size = 0, ETag = "" }) => ({
        key: decode(Key),
        size: Size,
        etag: ETag,
      })),
      folders: (page.CommonPrefixes ?? []).map((folder) => decode(folder.Prefix)),
    };
    ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (ContinuationToken);
}

/** `before` is given each page of keys before they are deleted. */
export async function deleteBelow(
  bucket: S3Bucket,
  folder: string,
  before: (keys: string[]) => Promise<unknown>,
): Promise<void> {
  const { Bucket, client, requests } = bucket;
  for await (const { objects } of pagesOf(bucket, folder)) {
    let Objects = objects.map(({ key }): { Key: string | undefined } => ({ Key: key }));
    if (Objects.length === 0) continue;
    await before(objects.map(({ key }) => key));
    await requests.run({
      key: folder,
      billedAs: "deletes",
      changes: true,
      slowness: 4,
      async send(options) {
        const command = new DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } });
        // Keys fail one by one, inside a 200. Only those are sent again.
        const { Errors: [first, ...others] = [] } = await client.send(command, options);
        if (!first) return;
        Objects = [first, ...others].map(({ Key }) => ({ Key }));
        const $metadata = { httpStatusCode: first.Code === "AccessDenied" ? 403 : 400 };
        throw Object.assign(new Error(`${first.Key} was not deleted`), { name: first.Code, $metadata });
      },
    });
  }
}
