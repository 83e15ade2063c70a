import { readdirSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import type { Runtime } from "./runtime.ts";
import type { Product } from "./targets.ts";

export interface NodeOptions {
  /** Where its own folder is made. The default is the system's temporary folder. */
  scratch?: string;
  /** The default is 512. Java needs about 250 MB beside it. */
  heapMb?: number;
  /** Folders that may hold `fs` repositories, beside its own `repoFolder`. */
  repos?: string[];
  /** As in elasticsearch.yml. */
  settings?: Record<string, unknown>;
  /** More flags for Java, which win over those below. */
  javaFlags?: string[];
  /** For seconds of work: Java leaves out its optimising compiler, which would cost more than it saves. */
  brief?: boolean;
  /** Where Java saves a class-data archive when the node stops. */
  archiveTo?: string;
}

/** What a full distribution would start, and a builder has no use for. A setting is known only if its module is there. */
const SWITCHED_OFF: Record<Product, Record<string, object>> = {
  elasticsearch: {
    "x-pack-security": { "xpack.security.enabled": false },
    "x-pack-ml": { "xpack.ml.enabled": false },
    "x-pack-watcher": { "xpack.watcher.enabled": false },
    "x-pack-stack": { "stack.templates.enabled": false },
    "ingest-geoip": { "ingest.geoip.downloader.enabled": false },
  },
  opensearch: { "opensearch-security": { "plugins.security.disabled": true } },
};

export function nodeSettings(
  { modules, target }: Runtime,
  folder: string,
  { repos = [], settings }: NodeOptions,
): object {
  return {
    "cluster.name": "lambent",
    "discovery.type": "single-node",
    "network.host": "127.0.0.1",
    "http.port": 0,
    "transport.port": 0,
    "node.portsfile": true,

    "path.data": join(folder, "data"),
    "path.logs": join(folder, "logs"),
    "path.repo": [join(folder, "repos"), ...repos.map((each) => resolve(each))],
    "logger.level": "WARN",
    "cluster.routing.allocation.disk.threshold_enabled": false,
    // It would count garbage that these collectors have not yet had a reason to collect.
    "indices.breaker.total.use_real_memory": false,
    ...Object.assign({}, ...modules.map((name) => SWITCHED_OFF[target.product][name])),
    ...settings,
  };
}

/** To be run in the runtime's home: with a relative class path, an archive holds wherever the home is moved. */
export function javaArguments(
  { home, java, target, archive }: Runtime,
  folder: string,
  options: NodeOptions,
): string[] {
  const { heapMb = 512, brief, archiveTo, javaFlags = [] } = options;
  const jars = readdirSync(join(home, "lib")).filter((name) => name.endsWith(".jar"));
  return [
    `-Xms${Math.round(heapMb)}m`,
    `-Xmx${Math.round(heapMb)}m`,
    ...(brief ? ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"] : ["-XX:+UseParallelGC"]),
    "-XX:+ExitOnOutOfMemoryError",
    "-XX:-UsePerfData",
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    // Or it would stop to collect several times while its classes load.
    "-XX:MetaspaceSize=256m",
    `-XX:ErrorFile=${join(folder, "logs", "crash.log")}`,
    "-Xlog:disable",
    ...(archiveTo ? [`-XX:ArchiveClassesAtExit=${archiveTo}`] : archive ? [`-XX:SharedArchiveFile=${archive}`] : []),
    ...(java.major >= 21 ? ["--enable-native-access=ALL-UNNAMED", "--add-modules=jdk.incubator.vector"] : []),
    `-Djava.io.tmpdir=${join(folder, "tmp")}`,
    `-Djna.tmpdir=${join(folder, "tmp")}`,
    `-Des.nativelibs.path=${nativeFolder(home)}`,
    // As the stock scripts have them, since they decide how dates are read.
    `-Djava.locale.providers=${target.product === "opensearch" && java.major < 21 ? "SPI,COMPAT" : "SPI,CLDR"}`,
    "-Dfile.encoding=UTF-8",
    "-Djava.awt.headless=true",
    "-Dio.netty.noUnsafe=true",
    "-Dio.netty.noKeySetOptimization=true",
    "-Dlog4j2.disable.jmx=true",
    "-Dlog4j.shutdownHookEnabled=false",
    ...javaFlags,
    "-cp",
    ["launcher.jar", ...jars.sort().map((name) => join("lib", name))].join(delimiter),
    "Launcher",
    target.product,
    home,
    folder,
  ];
}

/** Where a full distribution of Elasticsearch keeps zstd and its other native libraries. */
export function nativeFolder(home: string): string {
  const platform = `${process.platform.replace("win32", "windows")}-${process.arch.replace("arm64", "aarch64")}`;
  return join(home, "lib", "platform", platform);
}
