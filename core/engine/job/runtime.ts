/* What the code in a bundle calls as `__lambent`. Only the bundler and a worker's setters refer to it. */

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { BUNDLED_NAME } from "../../base/codec/class-registry.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { ModuleScope } from "./bundle.ts";
import { currentSetting } from "./setters.ts";

interface External {
  name: string;
  /** The file that is imported: within its package, and where it lay when the job was bundled. */
  inside: string;
  file: string;
  why: string;
}

export function runtimeFor({ require, unrecorded = (fn) => fn(), topLevel }: ModuleScope): object {
  return {
    setting: currentSetting,
    resume: topLevel?.resume ?? (<T>(awaited: T): T => awaited),

    /** Gives a class the name that it has in its source, where the bundler has changed that. */
    named(type: { name: unknown }, name: string): void {
      if (typeof type.name !== "string") return;
      Object.defineProperty(type, BUNDLED_NAME, { value: type.name, configurable: true });
      Object.defineProperty(type, "name", { value: name, configurable: true });
    },

    /** The `require` of one bundled file, for what it looks up as it runs. */
    requireFrom(file: string): object {
      const beside = createRequire(file);
      const load = (given: string | URL): unknown => {
        const name = String(given).startsWith("file:") ? fileURLToPath(given) : (given as string);
        return unrecorded(() => (name !== "lambent" && resolves(beside, name) ? beside(name) : require(name)));
      };
      const resolve = (name: string, options?: { paths?: string[] }): string =>
        unrecorded(() => beside.resolve(name, options));
      return Object.assign(load, { resolve, cache: beside.cache });
    },

    /** Loads a package that was left out of the bundle: from where it was then, or else from the host's packages. */
    external({ name, inside, file, why }: External): unknown {
      return unrecorded(() => {
        try {
          return existsSync(file) ? createRequire(file)(file) : require(`./node_modules/${name}/${inside}`);
        } catch (error) {
          const { code, message } = error as NodeJS.ErrnoException;
          const isMissing = code === "MODULE_NOT_FOUND" && !existsSync(file);
          const cause = isMissing
            ? "It is not installed where the job runs. On Lambda, list it in the component's `install`."
            : `That failed: ${message}`;
          throw new LambentError("invalid", `The package ${name} ${why}, so it is loaded from node_modules. ${cause}`);
        }
      });
    },
  };
}

function resolves(from: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(from.resolve(name));
  } catch {
    return false;
  }
}
