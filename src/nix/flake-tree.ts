import { dig, stringsOf } from "../formats/json.ts";
import type { Nix } from "./nix.ts";

export interface FlakeTree {
  /** The folder on this machine that the flake was copied from. */
  folder: string;
  /** Its copy in the store. Not every version of Nix names it. */
  copy: string | undefined;
}

/** Undefined for a flake that comes from elsewhere. */
export async function flakeTree(nix: Nix, flake: string): Promise<FlakeTree | undefined> {
  const { ok, stdout } = await nix.evaluate(["flake", "metadata", "--json"], [flake || "."]);
  if (!ok) return undefined;
  const metadata: unknown = JSON.parse(stdout);
  const text = (...keys: string[]) => stringsOf(dig(metadata, ...keys))[0];
  const url = /^file:\/\/(\/[^?]*)/.exec(text("resolved", "url") ?? "")?.[1];
  const folder = text("resolved", "type") === "path" ? text("resolved", "path") : url && decodeURIComponent(url);
  return folder ? { folder, copy: text("path") } : undefined;
}
