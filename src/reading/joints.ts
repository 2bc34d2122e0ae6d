// Where the written part of a computed name ends, as in `protoc-gen-$language`. All text passes here, so each search
// starts from a rare character: a pattern that starts by looking behind is several times slower.

/** An expansion, a format's gap, a string that is added to, or a word that ends in a hyphen. */
const JOINT =
  /[$%{"'-](?:(?<=[\w:-]{4}.)(?:(?<=\$)[({\w@*]|(?<=%)[sd]|(?<=\{)\w*\}|(?<=["']) ?(?:[+%]|\.\.? ))|(?<=\w-)(?=["'\s]))/g;
const COMPARED_BEGINNING = /startswith\(["'][\w-]+(?=["']\))/g;

export function jointsInCode(text: string): number[] {
  const joints: number[] = [];
  for (const { 0: joint, index } of text.matchAll(JOINT)) joints.push(joint === "-" ? index + 1 : index);
  if (text.includes("startswith("))
    for (const { 0: call, index } of text.matchAll(COMPARED_BEGINNING)) joints.push(index + call.length);
  return joints;
}

/** In C and in binaries: a word that ends in a hyphen, where its string ends or has a gap. */
export function jointsInStrings(text: string): number[] {
  const joints: number[] = [];
  for (let at = text.indexOf("-"); at !== -1; at = text.indexOf("-", at + 1)) {
    const next = text.charAt(at + 1);
    const isJoint = next === '"' || next === "\0" || (next === "%" && text.charAt(at + 2) === "s");
    if (isJoint && /\w/.test(text.charAt(at - 1))) joints.push(at + 1);
  }
  return joints;
}
