import { ExpectedError } from "../formats/errors.ts";
import { dig, stringsOf } from "../formats/json.ts";
import type { Nix } from "./nix.ts";
import { nixString } from "./nix-string.ts";
import { nixError } from "./run.ts";
import expression from "./tarball.nix";

/** Sets that belong to a graph of Nixpkgs, as nixpkgs-graph has it, whether or not they ask to be entered. */
const LANGUAGE_SETS = "dotnet emacs emscripten haskell java lua ocaml perl php python python3 wine"
  .split(" ")
  .map((name) => `${name}Packages`);

/** The store path of a revision of Nixpkgs. Nix downloads nothing if it has a path with that hash. */
export async function fetchNixpkgs(nix: Nix, rev: string, sha256: string, onLine: (line: string) => void) {
  if (!/^\w[\w./-]*$/.test(rev) || rev.includes("..")) {
    throw new ExpectedError(`--rev takes a commit, a tag or a branch, not ${JSON.stringify(rev)}`);
  }
  if (!/^((sha256:)?([0-9a-z]{52}|[0-9a-fA-F]{64})|(sha256[:-])?[\w+/]{43}=)$/.test(sha256)) {
    throw new ExpectedError("--sha256 takes a hash as `nix-prefetch-url --unpack` prints it");
  }
  const url = `https://github.com/NixOS/nixpkgs/archive/${rev}.tar.gz`;
  const request = nixString(JSON.stringify({ url, sha256, sets: LANGUAGE_SETS }));
  const command = ["eval", "--json", "--impure", "--expr", `(${expression}) (builtins.fromJSON ${request})`];
  const result = await nix.evaluate(command, [], (line) => {
    if (/^(warning|unpacking|downloading)\b/.test(line)) onLine(line);
  });
  if (!result.ok) throw new ExpectedError(`cannot get Nixpkgs at ${rev}: ${nixError(result.stderr)}`);
  const answer: unknown = JSON.parse(result.stdout);
  return { path: String(dig(answer, "path")), sets: stringsOf(dig(answer, "sets")) };
}
