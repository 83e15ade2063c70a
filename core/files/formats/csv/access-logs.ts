import { distinctNames } from "../column-names.ts";
import type { TextType } from "../schema/text-values.ts";
import type { Dialect } from "./dialect.ts";
import { CsvParser } from "./parser.ts";

/* The logs of CloudFront, of AWS's load balancers and of VPCs: fields between spaces or tabs, with `-` for null. */

const TIME = String.raw`\d{4}-\d\d-\d\dT[\d:.]+Z?`;
/** These have no header. Each is known by the start of its lines, and has the names that AWS gives its fields. */
const BALANCERS: [name: string, start: RegExp, fields: string][] = [
  [
    "an Application Load Balancer's access log",
    new RegExp(`^[a-z\\d-]+ ${TIME} app/\\S+ `),
    `type time elb client_port target_port request_processing_time target_processing_time response_processing_time
     elb_status_code target_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol
     target_group_arn trace_id domain_name chosen_cert_arn matched_rule_priority request_creation_time actions_executed
     redirect_url error_reason target_port_list target_status_code_list classification classification_reason
     conn_trace_id transformed_host transformed_uri request_transform_status`,
  ],
  [
    "a Network Load Balancer's access log",
    new RegExp(`^tls [\\d.]+ ${TIME} net/\\S+ `),
    `type version time elb listener client_port destination_port connection_time tls_handshake_time received_bytes
     sent_bytes incoming_tls_alert chosen_cert_arn chosen_cert_serial tls_cipher tls_protocol_version tls_named_group
     domain_name alpn_fe_protocol alpn_be_protocol alpn_client_preference_list tls_connection_creation_time`,
  ],
  [
    "a Classic Load Balancer's access log",
    new RegExp(`^${TIME} [\\w-]+ \\S+:\\d+ \\S+ (-?[\\d.]+ ){3}`),
    `time elb client_port backend_port request_processing_time backend_processing_time response_processing_time
     elb_status_code backend_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol`,
  ],
  [
    "a load balancer's connection log",
    new RegExp(`^${TIME} [\\da-f.:]+ \\d+ \\d+ (TLS|- )`),
    `time client_ip client_port listener_port tls_protocol tls_cipher tls_handshake_latency leaf_client_cert_subject
     leaf_client_cert_validity leaf_client_cert_serial_number tls_verify_status conn_trace_id`,
  ],
];
const FRACTIONS = /^(\w+_processing_time|tls_handshake_latency|time-taken|time-to-first-byte)$/;
const INTEGERS =
  /^(\w+_status_code|(\w+[-_])?bytes|matched_rule_priority|connection_time|tls_handshake_time|listener_port|sc-status|c-port|sc-content-len|sc-range-\w+|(src|dst)port|protocol|packets|start|end)$/;

/** Undefined unless the file's opening `lines` are those of one of these logs. */
export function accessLogDialect(lines: string[], file: string): Dialect | undefined {
  const [first = ""] = lines;
  const directive = first.startsWith("#") && lines.slice(0, 10).find((line) => line.startsWith("#Fields:"));
  const dialect = (kind: string, given: string[], more: Partial<Dialect>): Dialect => {
    const names = distinctNames(given);
    const typeOf = (name: string): TextType =>
      FRACTIONS.test(name)
        ? "double"
        : INTEGERS.test(name) || (name === "client_port" && names.includes("client_ip"))
          ? "long"
          : "string";
    const types = Object.fromEntries(names.map((name) => [name, typeOf(name)]));
    const notes = [`${file}: reading it as ${kind}. If it is not, pass { separator } and { header }.`];
    return { separator: " ", quote: "", nullValue: "-", headLines: 0, names, types, notes, ...more };
  };
  if (directive) {
    const separator = lines.some((line) => !line.startsWith("#") && line.includes("\t")) ? "\t" : " ";
    return dialect("a W3C log, as CloudFront writes", directive.trim().split(/\s+/).slice(1), {
      separator,
      comment: "#",
    });
  }
  if (/^([a-z\d-]+ )+[a-z\d-]+\s*$/.test(first) && /\bsrcaddr .*\bdstaddr\b/.test(first)) {
    return dialect("a VPC flow log", first.trim().split(" "), { headLines: 1 });
  }
  const [kind, , fields] = BALANCERS.find(([, start]) => start.test(first)) ?? [];
  if (!kind || !fields) return undefined;
  const names = fields.split(/\s+/);
  const syntax = { separator: " ", quote: '"', escape: "\\" };
  // AWS adds fields at the end from time to time.
  const widen = (cells: (string | null)[]): void => {
    while (names.length <= cells.findLastIndex((cell) => cell !== null)) names.push("");
  };
  new CsvParser(syntax, widen).feed(lines.join(""));
  return dialect(kind, names, syntax);
}
