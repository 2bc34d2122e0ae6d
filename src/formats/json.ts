export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value under a chain of keys in parsed JSON or TOML, if every step is there. */
export function dig(value: unknown, ...keys: string[]): unknown {
  return keys.reduce((current, key) => (isFields(current) ? current[key] : undefined), value);
}

export function fieldsOf(value: unknown): Fields {
  return isFields(value) ? value : {};
}

/** Every string in a value, at any depth. */
export function stringsOf(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(stringsOf) : [];
}
