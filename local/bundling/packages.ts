import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

export interface Package {
  name: string;
  /** The folder with its package.json. */
  root: string;
  manifest: Manifest;
}

interface Manifest {
  name?: string;
  gypfile?: boolean;
  binary?: unknown;
  napi?: unknown;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  lambent?: { external?: unknown };
}

const ADD_ON_LOADERS = /^(bindings|node-gyp-build.*|prebuild-install|(@mapbox\/)?node-pre-gyp|@neon-rs\/load)$/;
/** The names of packages that hold one platform's binary. */
const FOR_ONE_PLATFORM = /[-/](linux|darwin|win32)(musl)?-(x64|arm64)\b/;

/** Finds the package that a file belongs to. It reads each package.json once. */
export class Packages {
  private readonly byFolder = new Map<string, Package | undefined>();

  of(file: string): Package | undefined {
    const folder = dirname(file);
    if (folder === file) return undefined;
    if (!this.byFolder.has(folder)) {
      const manifest = manifestIn(folder);
      // A package may have another package.json inside it, with no name, only to say how its files are written.
      const found = manifest?.name ? { name: manifest.name, root: folder, manifest } : undefined;
      const installed = /[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^@\\/][^\\/]*)$/.exec(folder)?.[1];
      const unnamed = installed && { name: installed.replace("\\", "/"), root: folder, manifest: manifest ?? {} };
      this.byFolder.set(folder, found || unnamed || this.of(folder));
    }
    return this.byFolder.get(folder);
  }
}

function manifestIn(folder: string): Manifest | undefined {
  try {
    return JSON.parse(readFileSync(join(folder, "package.json"), "utf8").replace(/^\uFEFF/, ""));
  } catch {
    return undefined;
  }
}

/** The packages that the nearest package.json to a folder lists under `lambent.external`. */
export function listedAsExternal(folder: string): unknown {
  const manifest = manifestIn(folder);
  if (manifest || dirname(folder) === folder) return manifest?.lambent?.external ?? [];
  return listedAsExternal(dirname(folder));
}

export const isInstalled = (file: string): boolean => /[\\/]node_modules[\\/]/.test(file);

/** `entry` is the source of the file by which the package is first imported. */
export function needsAddOn({ root, manifest }: Package, entry: string): boolean {
  const { gypfile, binary, napi, dependencies = {}, optionalDependencies = {} } = manifest;
  const isNative =
    Boolean(gypfile ?? binary ?? napi) ||
    Object.keys(dependencies).some((name) => ADD_ON_LOADERS.test(name)) ||
    Object.keys(optionalDependencies).some((name) => FOR_ONE_PLATFORM.test(name)) ||
    existsSync(join(root, "binding.gyp"));
  // Such an entry tries the add-on and falls back on JavaScript, which lets the package work where it is not installed.
  const hasFallback = entry.length < 600 && /\bcatch\b[^}]*\brequire\(/.test(entry);
  return isNative && !hasFallback;
}
