import {
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { EMBEDDABLE, isEmbeddable, type Product, type Target, targetName } from "./targets.ts";

/** A user's own unpacked Elasticsearch or OpenSearch. Nothing is ever written in it. */
interface Distribution {
  folder: string;
  target: Target;
  /** What a node needs of it, relative to `folder`. */
  files: string[];
}

/** Of `config/`, only what analyzers read is taken: the rest describes the user's own node, and holds its secrets. */
const OWN_CONFIG =
  /^config[\\/](certs|jvm\.options|log4j2|users|role|opensearch-|.*\.(ya?ml|keystore|pem|key|crt|p12|jks)$)/;

export function readDistribution(given: string): Distribution {
  const folder = resolve(given);
  const jars = existsSync(join(folder, "lib")) ? readdirSync(join(folder, "lib")) : [];
  const server = jars.map((jar) => /^(elasticsearch|opensearch)-(\d+\.\d+\.\d+)\.jar$/.exec(jar)).find(Boolean);
  if (!server || !existsSync(join(folder, "modules"))) {
    const expected = "the folder that holds lib/elasticsearch-<version>.jar (or opensearch-) and modules/";
    throw new LambentError("usage", `${folder} is not an unpacked distribution. --es-home takes ${expected}.`);
  }
  const target = { product: server[1] as Product, version: server[2] };
  if (!isEmbeddable(target)) {
    throw new LambentError("usage", `${folder} holds ${targetName(target)}. Lambent can embed ${EMBEDDABLE}.`);
  }
  const files = ["lib", "modules", "plugins", "config"].flatMap((part) => filesBelow(folder, part));
  return { folder, target, files: files.filter((file) => !OWN_CONFIG.test(file) && !/^lib[\\/]tools/.test(file)) };
}

/** Changes when a plugin is installed or a word list edited. */
export function stampOf({ folder, files }: Distribution): string {
  const stamps = files.map((file) => {
    const { size, mtimeMs } = statSync(join(folder, file));
    return `${file} ${size} ${mtimeMs}`;
  });
  return [folder, ...stamps].join("\n");
}

/** The launcher has the server on the class path, where a module cannot be loaded as a named Java module. */
export function mirror({ folder, files }: Distribution, home: string): void {
  for (const file of files) {
    const [from, to] = [join(folder, file), join(home, file)];
    mkdirSync(dirname(to), { recursive: true });
    if (basename(file) === "plugin-descriptor.properties") {
      writeFileSync(to, readFileSync(from, "latin1").replace(/^modulename=.*$/m, ""), "latin1");
      continue;
    }
    try {
      linkSync(realpathSync(from), to);
    } catch {
      copyFileSync(from, to);
    }
  }
}

/** Relative to `root`, in order, with links followed. */
export function filesBelow(root: string, path: string): string[] {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [path] : [];
  return readdirSync(join(root, path))
    .sort()
    .flatMap((name) => filesBelow(root, join(path, name)));
}
