import type { S3Client, S3ClientConfig } from "@aws-sdk/client-s3";
import { nameOf, statusOf } from "./faults.ts";
import { s3Client } from "./s3-client.ts";

/** As much of a client as a store uses. */
export type BucketClient = Pick<S3Client, "send" | "config">;

type Command = Parameters<S3Client["send"]>[0];
type Options = { abortSignal?: AbortSignal };

const UNSIGNED: S3ClientConfig = {
  credentials: { accessKeyId: "", secretAccessKey: "" },
  signer: { sign: async (request) => request },
};

/** A client for each region, and for each bucket the region that it was found in. */
export class RegionalClients {
  private readonly clients = new Map<string, S3Client>();
  /** There are no credentials, so only public buckets can be read. */
  private lack?: unknown;

  constructor(private readonly endpoint?: string) {}

  /** With `requesterPays`, this account agrees to be billed for the bucket's requests. */
  forBucket(requesterPays = false): BucketClient {
    let region: string | undefined;
    const send = async (command: Command, options: Options): Promise<unknown> => {
      if (requesterPays) Object.assign(command.input, { RequestPayer: "requester" });
      const tried = region;
      try {
        return await this.send(tried, command, options);
      } catch (error) {
        const named = regionNamedBy(error);
        if (named === undefined || named === tried) throw error;
        region = named;
        return this.send(named, command, options);
      }
    };
    return { send: send as BucketClient["send"], config: this.clientFor(undefined, false).config };
  }

  private async send(region: string | undefined, command: Command, options: Options): Promise<unknown> {
    try {
      if (!this.lack) return await this.clientFor(region, false).send(command, options);
    } catch (error) {
      if (nameOf(error) !== "CredentialsProviderError") throw error;
      this.lack = error;
    }
    const { lack } = this;
    return this.clientFor(region, true)
      .send(command, options)
      .catch((error) => {
        if (statusOf(error) !== 403) throw error;
        // They are looked for again next time, as the user may have logged in.
        this.lack = undefined;
        throw lack;
      });
  }

  private clientFor(region: string | undefined, unsigned: boolean): S3Client {
    const name = `${region} ${unsigned}`;
    const client =
      this.clients.get(name) ?? s3Client(this.endpoint, { ...(region && { region }), ...(unsigned && UNSIGNED) });
    this.clients.set(name, client);
    return client;
  }
}

/** S3 answers 301 for a bucket in another region, or 307 if it is new, or 400 if it has checked the signature first. */
function regionNamedBy(error: unknown): string | undefined {
  const { $response, Region } = error as { $response?: { headers?: Record<string, string> }; Region?: string };
  const named = $response?.headers?.["x-amz-bucket-region"] ?? Region;
  return [301, 307, 400].includes(statusOf(error) ?? 0) && /^[a-z\d-]+$/.test(named ?? "") ? named : undefined;
}
