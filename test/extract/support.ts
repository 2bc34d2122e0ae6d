import { cli, scratch } from "../support/cli.ts";

export const SYSTEM = "riscv64-linux";

const PRELUDE = `let
  drv = name: attrs: derivation ({ inherit name; system = "${SYSTEM}"; builder = "/bin/sh"; } // attrs);
  leaf = name: drv name { };
in `;

/** A folder with a `default.nix`, in which `drv` and `leaf` make bare derivations. */
export const setOf = (expression) => scratch({ "default.nix": PRELUDE + expression });

export const flakeOf = (outputs) => `path:${scratch({ "flake.nix": `{ outputs = _: ${PRELUDE} ${outputs}; }` })}`;

export const parseRows = (text) => text.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));

export async function extract(...args) {
  const result = await cli(["extract", ...args]);
  const rows = parseRows(result.stdout);
  const failures = Array.from(result.stderr.matchAll(/^error: (.*?): (.*)$/gm), (match) => match.slice(1));
  return {
    ...result,
    rows,
    paths: rows.map((row) => row.attribute_path).sort(),
    at: (path) => rows.find((row) => row.attribute_path === path),
    failures: Object.fromEntries(failures),
  };
}
