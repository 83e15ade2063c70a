import { LambdaClient } from "@aws-sdk/client-lambda";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { CREDENTIALS_REMEDY, lacksCredentials } from "../../functions/aws/faults.ts";
import type { ApiRequest } from "./api-client.ts";

export function regionOf({ hostname }: URL): string | undefined {
  return /\.lambda-url\.([a-z0-9-]+)\./.exec(hostname)?.[1];
}

/** Gives a request's headers with the signature that a function URL wants, made with the user's AWS credentials. */
export function signerFor(base: URL): (url: URL, request: ApiRequest) => Promise<Record<string, string>> {
  const { config } = new LambdaClient({ region: regionOf(base) });
  return async ({ protocol, host, hostname, pathname: path, searchParams }, { method, headers, body }) => {
    const query = Object.fromEntries(searchParams);
    const request = { protocol, hostname, method, path, query, body, headers: { ...headers, host } };
    try {
      return (await (await config.signer()).sign(request)).headers;
    } catch (error) {
      const why = lacksCredentials(error)
        ? CREDENTIALS_REMEDY
        : `${(error as Error).message}. Check AWS_PROFILE and AWS_REGION.`;
      throw new LambentError("input", `Cannot sign a request to ${host}: ${why}`);
    }
  };
}
