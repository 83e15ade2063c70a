import { createDecipheriv } from "node:crypto";
import { readFileSync } from "node:fs";
import { optionalSetting } from "./environment.ts";

const [NONCE_BYTES, TAG_BYTES] = [12, 16];

/** Puts the component's `secrets` in the environment. They come as a link, in the file that SST encrypts for those. */
export function loadSecrets(): void {
  const [link, key, file] = [optionalSetting("LAMBENT_SECRETS"), process.env.SST_KEY, process.env.SST_KEY_FILE];
  if (link === undefined) return;
  if (!key || !file) throw new Error("The function has secrets, and SST has given it no links. Deploy again.");
  const sealed = readFileSync(file);
  const decipher = createDecipheriv("aes-256-gcm", Buffer.from(key, "base64"), Buffer.alloc(NONCE_BYTES));
  decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
  const links = Buffer.concat([decipher.update(sealed.subarray(0, -TAG_BYTES)), decipher.final()]);
  Object.assign(process.env, JSON.parse(links.toString())[link].variables);
}
