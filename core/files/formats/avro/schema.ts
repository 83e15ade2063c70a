import avro from "avsc/lib/types.js";

export interface Logical {
  logicalType?: string;
  precision?: number;
  scale?: number;
}

/** The fields that avsc's types have between them. */
export interface AvroType {
  typeName: string;
  fields: { name: string; type: AvroType }[];
  types: AvroType[];
  itemsType: AvroType;
  valuesType: AvroType;
  symbols: string[];
  size: number;
}

interface Part extends Logical {
  name?: string;
  namespace?: string;
  symbols?: string[];
  fields?: { name: string; default?: unknown }[];
}

/** Writers put any text in a name, and avsc takes only what the standard allows. So it is given each name in hex. */
const encoded = (name: string): string => `_${Buffer.from(name).toString("hex")}`;
export const decoded = (name: string): string => Buffer.from(name.slice(1), "hex").toString();
/** For the names of types, which are never shown. */
const legal = (name: string): string => name.replace(/[^\w.]|(?<=^|\.)\d/g, encoded);

/** Gives avsc's type, and the logical types that were on its parts. Its fields' names and symbols are to be `decoded`. */
export function parseSchema(schema: unknown): [AvroType, Map<AvroType, Logical>] {
  const logicals = new Map<AvroType, Logical>();
  const seen = new Set<Part>();
  const typeHook = (part: Part | string, options: object): AvroType | undefined => {
    if (typeof part === "string") return legal(part) === part ? undefined : avro.Type.forSchema(legal(part), options);
    if (seen.has(part) || Array.isArray(part)) return undefined;
    seen.add(part);
    // Defaults and aliases play no part in reading, and many writers give ones that avsc would refuse.
    part.fields &&= part.fields.map((field) => ({ ...field, name: encoded(field.name), default: undefined }));
    part.symbols &&= part.symbols.map(encoded);
    const [name, namespace] = [part.name, part.namespace].map((each) => (each ? legal(each) : undefined));
    Object.assign(part, { name, namespace: namespace ?? part.namespace, aliases: undefined, default: undefined });
    if (!part.logicalType) return undefined;
    const type = avro.Type.forSchema(part, options);
    logicals.set(type, part);
    return type;
  };
  return [avro.Type.forSchema(schema, { wrapUnions: true, typeHook }), logicals];
}
