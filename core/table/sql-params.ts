export type SqlValue = string | number | bigint | boolean | Date | Uint8Array | null | readonly SqlValue[];
/** An array for `?` or `$1`, and an object for `$name`. */
export type SqlParams = readonly SqlValue[] | Readonly<Record<string, SqlValue>>;
