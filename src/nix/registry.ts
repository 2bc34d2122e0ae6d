import { captures } from "../formats/text.ts";
import type { Nix } from "./nix.ts";

/** The name in `nixpkgs` or `nixpkgs/nixos-25.05`, as `flakeIdRegexS` in Nix's src/libutil/url-parts.hh has it. */
export const flakeIdOf = (target: string) => /^([a-zA-Z][\w-]*)(?:[/^]|$)/.exec(target)?.[1];

/** Tells the names that Nix takes for flakes. Where it cannot read its registries, it would find no flake either. */
export async function registeredFlakes(nix: Nix): Promise<(id: string) => boolean> {
  const flags = nix.userFlags;
  if (flags.includes("--inputs-from")) return () => true;
  const impatience = ["--option", "download-attempts", "1", "--option", "connect-timeout", "3"];
  const { stdout } = await nix.query([
    "registry",
    "list",
    ...impatience,
    ...flags.filter((flag) => flag === "--offline"),
  ]);
  const overridden = flags.filter((_, at) => flags[at - 1] === "--override-flake");
  const ids = new Set([
    ...captures(stdout, /^\w+ +flake:([\w-]+)/gm),
    ...overridden.map((name) => flakeIdOf(name.replace(/^flake:/, ""))),
  ]);
  return (id) => ids.has(id);
}
