import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Checkout, findCheckout, isFolder, requireCheckout } from "../nix/checkout.ts";
import { flakeIdOf, registeredFlakes } from "../nix/registry.ts";
import { isStoreTarget } from "../nix/targets.ts";
import type { Session } from "./prepare.ts";

/** What a word on the command line stands for. */
export type Meaning =
  /** What Nix makes of it. */
  | { kind: "installable" }
  | { kind: "attribute" | "path"; checkout: Checkout }
  /** The first of the two that there is. */
  | { kind: "installable or path" | "attribute or path"; checkout: Checkout };

const INSTALLABLE: Meaning = { kind: "installable" };

function meaningOfPath(path: string): Meaning {
  if (!existsSync(path) || existsSync(join(path, "flake.nix")) || basename(path) === "flake.nix") return INSTALLABLE;
  const checkout = findCheckout(isFolder(path) ? path : dirname(path));
  if (!checkout) return INSTALLABLE;
  // Nix takes any folder of a flake for the flake, unless its path could be a name in the registry.
  const isNixs = "flake" in checkout.source && isFolder(path) && flakeIdOf(path) === undefined;
  return { kind: isNixs ? "installable or path" : "path", checkout };
}

function meaningOfWord(word: string, here: Checkout | undefined): Meaning {
  const isThere = existsSync(word);
  if (/^\.|\//.test(word) || (isThere && (!here || flakeIdOf(word) === undefined))) return meaningOfPath(word);
  if (!here) return INSTALLABLE;
  return { kind: isThere ? "attribute or path" : "attribute", checkout: here };
}

/** A word that Nix can make sense of keeps that sense. Only the others are looked for in the checkout. */
export async function meaningsOf(
  { nix, store }: Session,
  words: string[],
  file: string | undefined,
  onLine: (line: string) => void,
): Promise<Map<string, Meaning>> {
  const meanings = new Map(words.map((word) => [word, INSTALLABLE]));
  if (file !== undefined) {
    for (const path of words.filter((word) => word.includes("/") && existsSync(word))) {
      meanings.set(path, { kind: "path", checkout: requireCheckout(file, `the target ${path}`) });
    }
    return meanings;
  }
  const short = words.filter((word) => word !== "" && !/[#:?]/.test(word) && !isStoreTarget(store, word));
  const here = short.length > 0 ? findCheckout(".") : undefined;
  let isRegistered: ((id: string) => boolean) | undefined;
  for (const word of short) {
    const [meaning, id] = [meaningOfWord(word, here), flakeIdOf(word)];
    if (meaning === INSTALLABLE) continue;
    if (id !== undefined) isRegistered ??= await registeredFlakes(nix);
    if (id === undefined || !isRegistered?.(id)) meanings.set(word, meaning);
    else if (id === word) onLine(`note: ${word} is taken for the flake of that name; -A ${word} means the attribute`);
  }
  return meanings;
}
