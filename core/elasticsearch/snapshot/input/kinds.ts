/** What `es-snapshot` reads. */
export const INPUT_FORMATS = ["json", "csv", "parquet", "avro", "xlsx", "bulk", "elasticdump", "text"] as const;
export type InputKind = (typeof INPUT_FORMATS)[number];
