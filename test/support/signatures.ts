import { createHash } from "node:crypto";
import aws4 from "aws4";
import type { Exchange } from "./proxy.ts";

export const SIGNING_KEYS = {
  accessKeyId: "AKIDEXAMPLE",
  secretAccessKey: "dummy/secret+key",
  sessionToken: "dummy-token",
};
export const SIGNING_ENV = {
  AWS_ACCESS_KEY_ID: SIGNING_KEYS.accessKeyId,
  AWS_SECRET_ACCESS_KEY: SIGNING_KEYS.secretAccessKey,
  AWS_SESSION_TOKEN: SIGNING_KEYS.sessionToken,
  AWS_EC2_METADATA_DISABLED: "true",
};

/** Signs the request again with aws4, as it arrived. Answers whether that gives the signature that it has. */
export function isSigned(
  { method, url, headers, body }: Exchange,
  service: string,
  region: string,
  keys = SIGNING_KEYS,
) {
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization ?? "")?.[1].split(";") ?? [];
  const date = String(headers["x-amz-date"]).replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:");
  const isFresh = Math.abs(Date.parse(date) - Date.now()) < 60_000;
  const isOfBody = headers["x-amz-content-sha256"] === createHash("sha256").update(body).digest("hex");
  const signed = Object.fromEntries(names.map((name) => [name, headers[name]]));
  const request = {
    method,
    path: url.pathname + url.search,
    headers: signed,
    service,
    region,
    doNotModifyHeaders: true,
  };
  const signer = new aws4.RequestSigner(request, keys);
  signer.datetime = headers["x-amz-date"];
  return isFresh && isOfBody && names.includes("host") && signer.authHeader() === headers.authorization;
}
