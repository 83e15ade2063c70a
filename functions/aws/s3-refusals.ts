import { CREDENTIALS_REMEDY, lacksCredentials, NOT_S3, nameOf, type SdkError, statusOf } from "./faults.ts";

/** Why S3 will not do what was asked, in its own words and with what to do. Undefined if another try may help. */
export function explainRefusal(error: unknown, writes: boolean): string | undefined {
  const { name, message, StorageClass } = error as Error & { StorageClass?: string };
  if (lacksCredentials(error)) return CREDENTIALS_REMEDY;
  if (name === "NoSuchBucket") return "there is no such bucket. Check its name.";
  const isPage =
    statusOf(error) === 403 && (error as SdkError).$response?.headers?.["content-type"]?.startsWith("text/html");
  if (name === NOT_S3 || isPage)
    return "a web page answered in place of S3. Check your proxy, your network and AWS_ENDPOINT_URL_S3.";
  const isKms = /^KMS\./.test(nameOf(error)) || /\bkms:/.test(message);
  if (statusOf(error) !== 403 && !(isKms && statusOf(error) === 400 && !/Throttl/.test(name))) return undefined;

  const words = /^(Unknown(Error)?|)$/.test(message) || message === name ? name : `${name}: ${message}`;
  const said = `(${words.replace(/\.$/, "").slice(0, 1000)})`;
  if (name === "InvalidObjectState") {
    return `it is archived${StorageClass ? ` in ${StorageClass}` : ""} ${said}. Restore it with aws s3api restore-object, or leave it out of the path.`;
  }
  if (isKms) {
    const actions = writes ? "kms:GenerateDataKey and kms:Decrypt" : "kms:Decrypt";
    return `its KMS key cannot be used ${said}. The key must be enabled and allow ${actions}. A job in the cloud needs that in the component's \`permissions\` too.`;
  }
  if (!/^(AccessDenied|Unknown|Forbidden|403)/.test(name)) return `S3 refused the request ${said}.`;
  return `access was denied ${said}. ${remedyFor(message, writes)}`;
}

function remedyFor(reason: string, writes: boolean): string {
  const listed = `A job in the cloud needs it in the \`${writes ? "write" : "read"}\` list of the Lambent component.`;
  if (/no identity-based policy/.test(reason)) return listed;
  if (/explicit deny|service control|resource control|permissions boundary|VPC endpoint|session policy/i.test(reason)) {
    return "That policy has to be changed: no grant of the component's overrides it.";
  }
  const others = "A bucket of another account must also allow the component's `roles` in its own policy.";
  if (/no resource-based policy/.test(reason)) return others;
  // S3 gives no reason to a caller from another account.
  return `${listed} ${others} One whose requester pays must be in \`requesterPays\`, or on this machine in LAMBENT_REQUESTER_PAYS.`;
}
