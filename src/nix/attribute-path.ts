import { ExpectedError } from "../formats/errors.ts";

/** As Nix reads one: names between dots, in quotes where they hold a dot. */
export function parseAttributePath(text: string): string[] {
  if (text === "") return [];
  const names = [""];
  for (const [part] of text.matchAll(/"[^"]*"|[^".]+|./gs)) {
    if (part === '"') throw new ExpectedError(`the attribute path ${text} lacks a closing quote`);
    if (part === ".") names.push("");
    else names[names.length - 1] += part.replaceAll('"', "");
  }
  return names;
}

export function showAttributePath(names: string[]): string {
  return names.map((name) => (name === "" || name.includes(".") ? `"${name}"` : name)).join(".");
}

/** The part after `#` is the fragment of a URL. */
export function flakeInstallable(flake: string, names: string[]): string {
  return `${flake}#${showAttributePath(names).replace(/[^\w.+'"@:/=,-]/gu, encodeURIComponent)}`;
}
