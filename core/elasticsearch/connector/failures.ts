import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Connection } from "./connection.ts";

/** An error as the cluster words it. */
export interface Cause {
  type?: string;
  reason?: string;
  caused_by?: Cause;
  root_cause?: Cause[];
  /** Set if a processor of an ingest pipeline failed. */
  header?: { processor_type?: string };
}

/** The cluster said no, and would again. */
export class ClusterRefusal extends LambentError {
  constructor(
    message: string,
    readonly status: number,
    /** As in `index_not_found_exception`. */
    readonly type: string,
    readonly reason: string,
  ) {
    super("input", message);
  }
}

/** The cluster is busy or out of reach. `status` is undefined if no answer came, so the request may have been carried out. */
export class Unavailable extends Error {
  override readonly name = "ClusterUnavailable";

  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

const MAX_REASON = 1000;

/** The reasons from the outermost in, each once. */
export function reasonOf(cause: Cause | string | undefined): string {
  if (typeof cause !== "object" || cause === null) return cause ?? "";
  const reasons = new Set<string | undefined>();
  for (let each: Cause | undefined = cause; each; each = each.caused_by) reasons.add(each.reason ?? each.type);
  return [...reasons.add(cause.root_cause?.[0]?.reason)].filter(Boolean).join(": ");
}

interface ClientError extends Error {
  meta?: { statusCode?: number; body?: { error?: Cause | string } | string; meta?: { connection?: { url: URL } } };
}

/** The client's errors hold the whole request, so none is passed on, even as a cause. */
export function explainFailure(
  error: ClientError,
  request: string,
  connection: Connection,
  timeoutMs: number,
  hide: (text: string) => string,
): Error {
  if (error.name === "LambentError") return error;
  const clean = (text: string): string => hide(text).replace(/\s+/g, " ").slice(0, MAX_REASON);
  const node = error.meta?.meta?.connection?.url.origin ?? connection.urls.join(", ");
  if (error.name === "RequestAbortedError")
    return new Error(`${request} to ${node} was given up: ${clean(error.message)}`);
  if (error.name === "TimeoutError") {
    return new Unavailable(`${node} did not answer ${request} within ${timeoutMs / 1000} s. Raise the timeout option.`);
  }
  if (error.name !== "ResponseError") {
    const why = clean(error.message);
    if (!/certificate|altnames/i.test(why)) {
      return new Unavailable(
        `${request} got no answer from ${node} (${why}). Check nodes, and whether it takes http or https.`,
      );
    }
    const remedy = "Give its authority's certificate as ca, and use a name that the certificate lists.";
    return new ClusterRefusal(`The certificate of ${node} is not trusted (${why}). ${remedy}`, 0, "certificate", why);
  }
  const { statusCode: status = 0, body } = error.meta ?? {};
  const cause = typeof body === "string" ? body : (body?.error ?? JSON.stringify(body));
  const [type, reason] = [typeof cause === "object" ? clean(cause.type ?? "") : "", clean(reasonOf(cause))];
  const message = `${node} answered ${request} with ${status}${type && ` ${type}`}${reason && `: ${reason}`}`;
  if ([408, 429, 502, 503, 504].includes(status)) return new Unavailable(message, status);
  const remedy = status === 401 || status === 403 ? remedyForAmazon(reason, connection) : undefined;
  return new ClusterRefusal(`${message}${remedy ?? REMEDIES[status] ?? ""}`, status, type, reason);
}

function remedyForAmazon(reason: string, { aws }: Connection): string | undefined {
  if (!aws)
    return /User: anonymous|Missing Authentication Token/.test(reason)
      ? "\nSign requests, with aws: true or --aws."
      : undefined;
  const access =
    aws.service === "aoss" ? "the collection's data access policy" : "the domain's access policy and role mapping";
  return `\nIt was signed for ${aws.service} in ${aws.region}. Check those, the credentials' IAM policy, and ${access}.`;
}

const REMEDIES: Record<number, string> = {
  401: "\nCheck apiKey, or username and password.",
  403: "\nThe credentials lack a privilege, or the index is blocked.",
  413: "\nThe request is larger than the cluster takes. Lower batchBytes.",
};
