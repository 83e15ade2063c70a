import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { LambentError } from "../../base/errors/lambent-error.ts";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts what a driver read from the world, as it may hold secrets. The key is never in the store. */
export function seal(bytes: Uint8Array, key: Uint8Array): Uint8Array {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", key, nonce);
  return Buffer.concat([nonce, cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
}

export function unseal(sealed: Uint8Array, key: Uint8Array): Uint8Array {
  const decipher = createDecipheriv("aes-256-gcm", key, sealed.subarray(0, NONCE_BYTES));
  decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
  try {
    return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  } catch {
    throw new LambentError("replay", "The key that seals this job's journal has changed. Submit the job again.");
  }
}
