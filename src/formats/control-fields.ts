export interface ControlField {
  name: string;
  value: string;
  start: number;
  end: number;
}

/** Reads `Name: value` fields whose further lines are indented, as in R's `DESCRIPTION` and GHC's package database. */
export function parseControlFields(text: string): ControlField[] {
  const heads = [...text.matchAll(/^([\w@/.-]+):/gm)];
  return heads.map(({ 0: head, 1: name = "", index: start }, position) => {
    const end = heads[position + 1]?.index ?? text.length;
    return { name, value: text.slice(start + head.length, end).trim(), start, end };
  });
}
