import { useQuery } from "@tanstack/react-query";
import { request } from "./request.ts";

const MOST_BYTES = 32 << 20;

interface Result {
  size: number;
  /** Left out if it is too long for a page. */
  text?: string;
  /** Left out too if this browser could not parse it exactly. */
  parsed?: { value: unknown };
}

export function useResult(id: string) {
  return useQuery({ queryKey: ["result", id], queryFn: () => readResult(id), staleTime: Infinity, gcTime: 0 });
}

async function readResult(id: string): Promise<Result> {
  const pieces: Blob[] = [];
  let size = 1;
  for (let read = 0; read < size; read += pieces[pieces.length - 1].size) {
    const response = await request(`/jobs/${id}/result`, {
      headers: { range: `bytes=${read}-${read + (4 << 20) - 1}` },
    });
    size = Number(response.headers.get("content-range")?.split("/")[1]);
    if (size > MOST_BYTES) return { size };
    pieces.push(await response.blob());
  }
  const text = await new Blob(pieces).text();
  try {
    return { size, text, parsed: { value: JSON.parse(text, /\d{16}/.test(text) ? exactly : undefined) } };
  } catch {
    return { size, text };
  }
}

/** Only a browser that has `rawJSON` has given any bigint. */
export function toJson(value: unknown): string {
  const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
  return JSON.stringify(value, (_name, inner) => (typeof inner === "bigint" ? rawJSON(String(inner)) : inner));
}

/** An integer that a number would round becomes a bigint, made from its own digits. */
function exactly(_name: string, value: unknown, context?: { source?: string }): unknown {
  if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  if (!context?.source) throw new Error("This browser does not give a number's digits.");
  return /^-?\d+$/.test(context.source) ? BigInt(context.source) : value;
}
