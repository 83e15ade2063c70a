/* The names that programs give to what they leave beside their data. */

/** Where unfinished output lives, inside its folder. */
export const STAGING = "_temporary";
/** The start of the name of the file in which a save keeps the types of its `key=value` folders. */
export const FOLDER_TYPES = "_lambent_folder_types_";

const MARK = new RegExp(
  `^(_delta_log|_spark_metadata|\\.hoodie|_versions|_orc_acid_version|${FOLDER_TYPES}\\w+|.+\\.metadata\\.json(\\.gz)?` +
    "|manifest-list-[\\w-]+|(delete_)?delta_\\d{7}_\\d{7}\\w*|ducklake-[\\w-]+\\.parquet)$",
);
/** What AWS writes to see whether it may, what Windows and Office leave, CloudTrail's signatures and Firehose's failures. */
const STRAY =
  /(^|\/)(aws-logs-write-test|ELB\w+LogTestFile|Thumbs\.db|desktop\.ini|~\$[^/]+\.xls[xm]|(CloudTrail-Digest|(processing|format-conversion|decompression)-failed)\/.+)$/s;
const FOLDERS = /(?<=^|\/)[^/=]+=[^/]*\//g;
const UNLOADED = /\d+_part_\d+[^/]*$/;

/** As Spark has it: `_source=web` is a column, and a name that ends in `_$folder$` stands for a folder on S3. */
export function isHidden(name: string): boolean {
  const underscored = name.startsWith("_") && !name.includes("=");
  return underscored || name.startsWith(".") || name.endsWith("_$folder$") || name.endsWith("._COPYING_");
}

/** Whether a file or folder says how its neighbours are to be read: a table format's, or a save's. */
export function isMark(name: string): boolean {
  return MARK.test(name);
}

/** Gives a test of whether one of some paths, all below one folder, only describes the data beside it. */
export function sidecarTest(paths: readonly string[]): (path: string) => boolean {
  let all: Set<string> | undefined;
  const has = (path: string): boolean => {
    all ??= new Set(paths.flatMap((each) => [each, each.replace(FOLDERS, "").replace(UNLOADED, "\0")]));
    return all.has(path);
  };
  return (path) => {
    if (STRAY.test(path)) return true;
    // Athena's, beside a result or beside the list of the files that a query wrote.
    if (path.endsWith(".metadata")) return has(path.slice(0, -9)) || has(`${path.slice(0, -9)}-manifest.csv`);
    if (path.endsWith("-manifest.csv")) return has(`${path.slice(0, -13)}.metadata`);
    // Redshift's has the prefix of the parts that it lists.
    return path.endsWith("manifest") && has(`${path.slice(0, -8).replace(FOLDERS, "")}\0`);
  };
}
