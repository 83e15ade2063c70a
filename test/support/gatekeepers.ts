import { inject } from "vitest";
import { ACCESS } from "../../infra/permissions.ts";
import { listen, relay, s3Error } from "./proxy.ts";

/** The emulator does not enforce IAM, so each role reaches S3 through a proxy that allows what its policy does. */
export async function gatekeepers() {
  const denied: string[] = [];
  const environment: Record<string, Record<string, string>> = {};
  for (const [role, access] of Object.entries<Record<string, string[]>>(ACCESS)) {
    const AWS_ENDPOINT_URL_S3 = await listen((exchange) => {
      const { method, url, body } = exchange;
      const [, bucket, ...rest] = decodeURIComponent(url.pathname).split("/");
      const deleted =
        url.searchParams.has("delete") && [...String(body).matchAll(/<Key>(.*?)</g)].map(([, key]) => key);
      const verb = deleted || method === "DELETE" ? "remove" : /GET|HEAD/.test(method) ? "get" : "put";
      const allowed = (key: string) =>
        access[verb]?.some((pattern) => new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(key));
      const free = bucket.startsWith("data-") || url.searchParams.has("list-type");
      if (free || (deleted || [rest.join("/")]).every(allowed)) return relay(inject("emulator").endpoint, exchange);
      denied.push(`${role}: ${method} ${url.pathname}`);
      return s3Error(exchange, 403, "AccessDenied");
    });
    environment[role] = { AWS_ENDPOINT_URL_S3 };
  }
  return { environment, denied };
}
