import { type ColumnType, decimalOf, type ScalarType, type Schema } from "../../../base/schema/types.ts";

/** As a table's `schemaString` has it. */
type DeltaType =
  | string
  | { type: "array"; elementType: DeltaType }
  | { type: "map"; keyType: DeltaType; valueType: DeltaType }
  | { type: "struct"; fields: { name: string; type: DeltaType }[] };

const SCALARS = new Map<string, ScalarType>([
  ["byte", "int"],
  ["short", "int"],
  ["integer", "int"],
  ["timestamp_ntz", "timestamp"],
  ["void", "null"],
  ...(["boolean", "long", "float", "double", "string", "binary", "date", "timestamp"] as const).map(
    (name) => [name, name] as const,
  ),
]);

/** `lacking` makes the error for a type that is not read. */
export function deltaSchema(schemaString: string, lacking: (feature: string) => Error): Schema {
  const convert = (type: DeltaType): ColumnType => {
    if (typeof type === "string") {
      const known = SCALARS.get(type) ?? (decimalOf(type as ScalarType) && (type.replace(" ", "") as ScalarType));
      if (!known) throw lacking(`the type ${type}`);
      return known;
    }
    if (type.type === "array") return [convert(type.elementType)];
    if (type.type === "map") return new Map([[convert(type.keyType) as ScalarType, convert(type.valueType)]]);
    return Object.fromEntries(type.fields.map(({ name, type }) => [name, convert(type)]));
  };
  return convert(JSON.parse(schemaString)) as Schema;
}
