import { DeleteObjectsCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import type { Page, PageRequest } from "../../core/base/ports/store.ts";
import type { S3Bucket } from "./s3-bucket.ts";

export async function pageOf(
  { Bucket, client, requests }: S3Bucket,
  { prefix, delimited, after, token }: PageRequest,
): Promise<Page> {
  const place = token ? { ContinuationToken: token } : { StartAfter: after };
  // XML cannot carry every character that a key may hold.
  const query = {
    Bucket,
    Prefix: prefix,
    Delimiter: delimited ? "/" : undefined,
    ...place,
    EncodingType: "url",
  } as const;
  const page = await requests.run({
    key: prefix,
    billedAs: "writes",
    send: (options) => client.send(new ListObjectsV2Command(query), options),
  });
  const decode = (key = ""): string => (page.EncodingType ? decodeURIComponent(key.replaceAll("+", " ")) : key);
  return {
    objects: (page.Contents ?? []).map(({ Key, Size = 0, ETag = "", LastModified }) => ({
      key: decode(Key),
      size: Size,
      etag: ETag,
      modifiedAt: LastModified?.getTime(),
    })),
    folders: (page.CommonPrefixes ?? []).map((folder) => decode(folder.Prefix)),
    next: page.IsTruncated ? page.NextContinuationToken : undefined,
  };
}

export async function* pagesOf(bucket: S3Bucket, prefix: string, delimited = false): AsyncIterable<Page> {
  let token: string | undefined;
  do {
    const page = await pageOf(bucket, { prefix, delimited, token });
    yield page;
    token = page.next;
  } while (token);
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
