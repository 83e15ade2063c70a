import type { Cause } from "./failures.ts";

/* A bulk request answers for each item, also where the fault is the index's or the request's. */

/** The types of error that one document can cause, and the next not. */
const OF_A_DOCUMENT =
  /^(mapper|mapper_parsing|document_parsing|strict_dynamic_mapping|version_conflict_engine|document_missing|(not_)?x_content(_parse)?|json_parse|parse|parsing|number_format|timestamp_error|script|fail_processor|illegal_argument)_exception$/;

/** What comes under those types and is no fault of the document's, each with what to do. */
const OF_THE_REQUEST: [sign: RegExp, remedy: string][] = [
  [
    /pipeline with id .* does not exist|non-existent pipeline|could not be loaded/i,
    "Check the pipeline's name, or create it.",
  ],
  [
    /op_type of create|op_type=index and no if_/,
    'A data stream takes the operation "create", and "update" or "delete" for documents that esRDD read from it.',
  ],
  [/_id must be unset/, "A time-series index makes its own ids. Give rows with no id."],
  [
    /Document ID is not supported/,
    "This kind of collection takes no ids, without which a retry would write twice. Use a search collection.",
  ],
  [/no write index is defined/, "Give the alias a write index, or name the index itself."],
  [/routing is required/, "Give the routing option."],
  [
    /specifying routing is not supported|custom routing|routing associated with it/,
    "Give routing: () => undefined, to write with none.",
  ],
  [
    /is not supported because the destination index|Failed to parse mapping|unknown setting|Validation Failed|backing index|explicit index in bulk/i,
    "",
  ],
];

/** Undefined if the document is at fault. Otherwise what to do, which may be nothing that we know of. */
export function remedyForRequest({ type, header }: Cause, reason: string): string | undefined {
  const known = OF_THE_REQUEST.find(([sign]) => sign.test(withoutQuotedValues(reason)));
  if (known) return known[1];
  // One with no type is ours: the document alone is too large.
  if (type === undefined || OF_A_DOCUMENT.test(type) || header?.processor_type) return undefined;
  return type === "cluster_block_exception" ? "Lift the index's block." : "";
}

/** A document's own text must not pass for one of the signs. */
function withoutQuotedValues(reason: string): string {
  return reason.replace(/Preview of field's value.*|For input string.*/s, "");
}
