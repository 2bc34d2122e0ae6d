import { unescape as decodeFragment } from "node:querystring";
import { parseAttributePath } from "./attribute-path.ts";

/** `flake` is undefined for an attribute of a file. */
export function parseInstallable({ installable, file }: { installable: string; file?: string | undefined }) {
  const bare = installable.replace(/\^[\w*,+-]+$/, "");
  if (file !== undefined) return { flake: undefined, path: parseAttributePath(bare) };
  const [flake = "", ...fragment] = bare.split("#");
  return { flake: flake || ".", path: parseAttributePath(decodeFragment(fragment.join("#")).replace(/^\./, "")) };
}

/** As in `packages.x86_64-linux.foo`. */
export function startsWithSystem(path: string[]): boolean {
  return path.length > 2 && /^\w+-(linux|darwin|\w+bsd|cygwin|windows)$/.test(path[1] ?? "");
}
