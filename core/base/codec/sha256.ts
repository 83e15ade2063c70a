import { createHash } from "node:crypto";

/** In hex: all of it, or its first `digits`. */
export function sha256(content: string | Uint8Array, digits?: number): string {
  return createHash("sha256").update(content).digest("hex").slice(0, digits);
}
