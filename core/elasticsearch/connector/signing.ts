import { createHash, createHmac, type Hash, type Hmac } from "node:crypto";
import { ClusterRefusal } from "./failures.ts";

/** For Amazon OpenSearch Service. What is left out follows from the address of the first node. */
export interface EsSigning {
  /** Or else it is that of `AWS_REGION`. */
  region?: string;
  /** `es` for a domain, which is the default, and `aoss` for a Serverless collection. */
  service?: "es" | "aoss";
  /** Left out, they are found as the AWS SDK finds them: on Lambda they are the function's role. */
  credentials?: Credentials | (() => Promise<Credentials>);
}

interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export type Signing = EsSigning & Required<Pick<EsSigning, "region" | "service">>;
type Headers = Record<string, string>;

interface SignerPackage {
  SignatureV4: new (options: object) => { sign(request: object): Promise<{ headers: Headers }> };
}

const SIGNER_PACKAGE = "@smithy/signature-v4";
const CREDENTIALS_PACKAGE = "@aws-sdk/credential-provider-node";

/** The hash, in the form that the signer takes. */
class Sha256 {
  private readonly hash: Hash | Hmac;

  constructor(secret?: string | Uint8Array) {
    this.hash = secret ? createHmac("sha256", secret) : createHash("sha256");
  }

  update(data: string | Uint8Array): void {
    this.hash.update(data);
  }

  async digest(): Promise<Uint8Array> {
    return this.hash.digest();
  }
}

/** Signs requests with AWS's Signature Version 4. */
export class RequestSigner {
  /** What it has signed with. AWS repeats a request's token in the error for a wrong signature. */
  readonly secrets = new Set<string>();
  private readonly signer: InstanceType<SignerPackage["SignatureV4"]>;

  constructor(load: (name: string) => unknown, { region, service, credentials: given }: Signing) {
    const find =
      given ?? (load(CREDENTIALS_PACKAGE) as { defaultProvider(): () => Promise<Credentials> }).defaultProvider();
    const credentials = async (): Promise<Credentials> => {
      const found = typeof find === "function" ? await find().catch(noCredentials) : find;
      for (const secret of [found.secretAccessKey, found.sessionToken]) if (secret) this.secrets.add(secret);
      return found;
    };
    const { SignatureV4 } = load(SIGNER_PACKAGE) as SignerPackage;
    // The checksum is a header that Serverless insists on.
    this.signer = new SignatureV4({ region, service, credentials, sha256: Sha256, applyChecksum: true });
  }

  /** The headers to add to the request. */
  async sign(method: string, url: URL, body: string | Uint8Array | undefined): Promise<Headers> {
    const { protocol, hostname, host, pathname: path, searchParams } = url;
    const request = {
      method,
      protocol,
      hostname,
      path,
      query: Object.fromEntries(searchParams),
      headers: { host },
      body,
    };
    return (await this.signer.sign(request)).headers;
  }
}

function noCredentials({ message }: Error): never {
  const remedy = "Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
  throw new ClusterRefusal(
    `No AWS credentials were found to sign with (${message}). ${remedy}`,
    401,
    "credentials",
    message,
  );
}
