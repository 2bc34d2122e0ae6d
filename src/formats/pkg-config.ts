import { words } from "./text.ts";

export interface PkgConfigField {
  value: string;
  offset: number;
}

const MAX_VALUE_LENGTH = 65536;

/** The fields of a `.pc` file by lower-case name, with variables expanded. */
export function parsePkgConfig(text: string, folder = ""): Map<string, PkgConfigField> {
  const variables = new Map([["pcfiledir", folder]]);
  const fields = new Map<string, PkgConfigField>();
  for (const match of text.matchAll(/^[ \t]*([\w.]+)[ \t]*([:=])((?:\\\n|[^\n#])*)/gm)) {
    const { 1: name = "", 2: separator, 3: raw = "" } = match;
    let room = MAX_VALUE_LENGTH;
    const value = raw
      .replaceAll("\\\n", " ")
      .replace(/\$\{([\w.]+)\}/g, (_, variable: string) => {
        const expansion = (variables.get(variable) ?? "").slice(0, room);
        room -= expansion.length;
        return expansion;
      })
      .trim();
    const earlier = fields.get(name.toLowerCase());
    if (separator === "=") variables.set(name, value);
    else if (earlier) earlier.value += ` ${value}`;
    else fields.set(name.toLowerCase(), { value, offset: match.index });
  }
  return fields;
}

/** The names in a list such as `glib-2.0 >= 2.56, zlib`. */
export function moduleNames(list: string): string[] {
  return words(list.replace(/(?:[<>!]=|[<>=])\s*[^\s,]+/g, " ").replace(/[,;"'[\]\\]/g, " "));
}
