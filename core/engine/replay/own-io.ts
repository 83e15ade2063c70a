import { blame } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { CallSite } from "../../base/errors/source-locator.ts";
import type { Program } from "../job/program.ts";
import { deepStack, packagesAtWork } from "./draws.ts";

/** Where a driver began asynchronous I/O. */
export interface OwnIo {
  site: CallSite;
  /** The package that did it, if one did. */
  by?: string;
  /**
   * The I/O is a package's own background work, such as a client reading its settings. That is harmless unless the
   * driver awaits it.
   */
  inBackground: boolean;
}

export const USE_ONCE =
  "Workers replay the driver, so it may await only actions. Put other I/O and timers in `await sc.once(() => …)`.";

const READING = /^\s+at (?:\S+\.)?(?:readFile|readdir|realpath|access|l?stat) \(node:/m;
const UNBUNDLED_PACKAGE = /node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/g;

/** Call it as the I/O begins. `resource` is Node's name for its kind. */
export function ownIo({ scripts, locate }: Program, resource = ""): OwnIo {
  const stack = deepStack();
  const unbundled = Array.from(stack.matchAll(UNBUNDLED_PACKAGE), ([, name]) => name).find(
    (name) => name !== "lambent",
  );
  const by = packagesAtWork(scripts, stack).at(-1) ?? unbundled;
  const isHarmless = resource === "WORKER" || (resource.startsWith("FSREQ") && READING.test(stack));
  return { site: new CallSite(locate, stack), by, inBackground: by !== undefined && isHarmless };
}

/** `call` is the operator that followed it. */
export function ioBefore(call: string, { site, by }: OwnIo): LambentError {
  const how = [site.location && " here", by && `, through the package ${by}`].filter(Boolean).join("");
  const error = new LambentError("replay", `The driver does I/O of its own${how}, and then calls ${call}. ${USE_ONCE}`);
  // Not the stack of this error: the line to show is that of the I/O, where there is one.
  if (site.location) error.stack = "";
  return blame(error, site);
}
