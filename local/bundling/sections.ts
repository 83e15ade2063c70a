import { dirname, resolve } from "node:path";
import type { Metafile } from "esbuild";
import type { PackageLines } from "../../core/engine/job/script-index.ts";
import { isInstalled, type Packages } from "./packages.ts";

/** The lines of a bundle that come from one file. */
export interface Section {
  /** As the bundler names it: relative to the working folder. Empty for the bundler's own helpers. */
  source: string;
  lines: string[];
  /** Left out for the job's own files. */
  package?: Pick<PackageLines, "name" | "linked">;
}

const BUNDLERS = { name: "", linked: false };

/** Cuts a bundle at the comments with which the bundler starts each file. `folder` is the job's. */
export function sectionsOf(code: string, { inputs }: Metafile, folder: string, packages: Packages): Section[] {
  const linked = linkedRoots(inputs, folder, packages);
  const packageOf = (source: string): Section["package"] => {
    if (/^lambent[\w-]*:/.test(source) || source.endsWith("lambent:entry")) return BUNDLERS;
    const file = resolve(source);
    const found = packages.of(file);
    const isJobs = isInstalled(folder) && dirname(file) === folder;
    if (found && isInstalled(file) && !isJobs) return { name: found.name, linked: false };
    return found && linked.has(found.root) ? { name: found.name, linked: true } : undefined;
  };
  const sections: Section[] = [{ source: "", lines: [], package: BUNDLERS }];
  for (const line of code.split("\n")) {
    const source = line.startsWith("// ") ? line.slice(3) : "";
    if (Object.hasOwn(inputs, source)) sections.push({ source, lines: [], package: packageOf(source) });
    sections[sections.length - 1].lines.push(line);
  }
  return sections;
}

/** The packages outside node_modules that are imported by their names, as a workspace's are. */
function linkedRoots(inputs: Metafile["inputs"], folder: string, packages: Packages): Set<string> {
  const own = packages.of(resolve(folder, "job"))?.root;
  const imports = Object.values(inputs).flatMap((input) => input.imports);
  return new Set(
    imports.flatMap(({ path, original = "", external }) => {
      const found = external || /^[./]/.test(original) ? undefined : packages.of(resolve(path));
      return found && found.root !== own && original.startsWith(found.name) ? [found.root] : [];
    }),
  );
}

export function packageLines(sections: Section[]): PackageLines[] {
  const all: PackageLines[] = [];
  let from = 0;
  for (const { lines, package: owner } of sections) {
    const [last, to] = [all.at(-1), from + lines.length];
    if (owner && last?.name === owner.name && last.to === from) last.to = to;
    else if (owner) all.push({ ...owner, from, to });
    from = to;
  }
  return all;
}
