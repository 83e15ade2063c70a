import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { parseStack, type SourceLocator } from "../core/base/errors/source-locator.ts";
import { DIST } from "./installation.ts";

const OWN_FOLDERS = ["dist", "core", "local"].map((name) => join(dirname(DIST), name) + sep);

/** Finds the user's frames in code that was not bundled. */
export const stackLocator: SourceLocator = (stack) =>
  parseStack(stack).flatMap((frame) => {
    const file = frame.file.startsWith("file:") ? fileURLToPath(frame.file) : frame.file;
    const foreign =
      /^node:|node_modules|<anonymous>/.test(file) || OWN_FOLDERS.some((folder) => file.startsWith(folder));
    return foreign ? [] : [{ ...frame, file: relative(".", file) }];
  });
