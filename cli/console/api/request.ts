/** A request that failed. Without a status, nothing answered. */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status?: number,
    /** The part of the request that is at fault, such as `params.top`. */
    readonly field?: string,
  ) {
    super(message);
  }
}

/** Asking again would get the same answer. */
export function isRefusal(error: unknown): boolean {
  return error instanceof ApiError && error.status !== undefined && error.status < 500 && error.status !== 429;
}

export async function request(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, init).catch(() => {
    throw new ApiError("The server does not answer. Check that lambent dev or lambent ui is still running.");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new ApiError(error?.message ?? `The server answered ${response.status}.`, response.status, error?.field);
}

export async function get<T>(path: string, cursor?: string): Promise<T> {
  const query = cursor ? `${path.includes("?") ? "&" : "?"}cursor=${encodeURIComponent(cursor)}` : "";
  return (await request(path + query)).json();
}

/** Answers the id of the job that it started or steered. */
export async function post(path: string, body?: string): Promise<string> {
  const headers = { "content-type": "application/json", "idempotency-key": crypto.randomUUID() };
  return (await (await request(path, { method: "POST", headers, body })).json()).id;
}
