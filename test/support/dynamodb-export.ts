import { gzipSync } from "node:zlib";

const jsonLines = (rows: object[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

/** The files of the export AWSDynamoDB/01-a, laid out as AWS documents them, with a data file for each list of lines. */
export function exportFiles(parts: object[][], summary = {}): Record<string, string | Uint8Array> {
  const folder = "AWSDynamoDB/01-a";
  const data = "exportType" in summary ? "AWSDynamoDB/data" : `${folder}/data`;
  return {
    [`${folder}/_started`]: "",
    [`${folder}/manifest-summary.json`]: JSON.stringify({
      itemCount: parts.flat().length,
      outputFormat: "DYNAMODB_JSON",
      ...summary,
    }),
    [`${folder}/manifest-files.json`]: jsonLines(
      parts.map(({ length }, i) => ({ itemCount: length, dataFileS3Key: `first/home/${data}/f${i}.json.gz` })),
    ),
    ...Object.fromEntries(parts.map((lines, i) => [`${data}/f${i}.json.gz`, gzipSync(jsonLines(lines))])),
  };
}
