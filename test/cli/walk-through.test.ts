import { chmodSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { expect, test } from "vitest";
import { cliPath, miniature, root, scratch } from "../support/cli.ts";
import { Repository } from "./checkouts.ts";
import { runOnTerminal } from "./terminal.ts";

const CHECKOUT = {
  "default.nix": `{ }:
let
  base = import ${miniature};
  pkgs = with base; base // {
    zlib = library "z" { attrs.pname = "zlib"; extraFiles."include/zlib.h" = "int z_value(void);"; };
    util-linux = stdenv.mkDerivation {
      pname = "util-linux";
      outputs = [ "out" "dev" ];
      installPhase = "mkdir -p $out $dev/include; echo 'int uuid;' > $dev/include/uuid.h";
    };
    source = tree {
      "pigz.c" = "#include \\"zlib.h\\"\\nint main(void) { return z_value(); }";
      Makefile = "pigz:\\n\\t$(CC) pigz.c -lz -o pigz\\ninstall:\\n\\tinstall -D pigz $(out)/bin/pigz";
    };
  } // import ./stdenv/stage.nix base.lib pkgs;
in
pkgs`,
  // As in corepkgs, no file names the package, and the whole tree goes out of sight.
  "stdenv/stage.nix": "lib: pkgs: (import ./sets.nix lib pkgs).mkAutoCalledPackageDir ../pkgs",
  "stdenv/sets.nix": `lib: pkgs: {
    mkAutoCalledPackageDir = folder:
      builtins.mapAttrs (name: _: lib.callPackageWith pkgs (folder + "/\${name}") { }) (builtins.readDir folder);
  }`,
  "release.nix": "{ tree ? { outPath = ./.; } }: tree",
  "pkgs/pigz/default.nix": `{ stdenv, source, zlib, util-linux }:
stdenv.mkDerivation {
  pname = "pigz";
  version = "2.8";
  src = source;
  buildInputs = [ zlib util-linux ];
}
`,
};

/** Without what differs between the real package and its miniature, and between terminals. */
const gist = (text) =>
  stripVTControlCharacters(text.replaceAll("\r\n", "\n").replace(/^.*\r/gm, ""))
    .replace(/\s+/g, " ")
    .replace(/offers .*? the derivation/, "offers … the derivation")
    .replace(/receives \S+/, "receives …")
    .replace(/[\d.]+ (B|KiB|MiB)\b/g, "SIZE")
    .replace(/\b[\da-f]{7,}\b|\d+(\.\d+)*/g, "N")
    .replace(/\b(file|derivation)s\b/g, "$1")
    .trim();

test("the walk-through's commands print what its page shows", async () => {
  const page = readFileSync(join(root, "docs/walk-through.md"), "utf8");
  const steps = [...page.matchAll(/^\$ (.*)\n([\s\S]*?)(?=^\$ |^```)/gm)];
  expect(steps.length).toBeGreaterThan(4);

  const checkout = new Repository(CHECKOUT);
  checkout.git("config", "user.name", "test");
  checkout.git("config", "user.email", "test@example.org");
  checkout.git("commit", "--amend", "--message", "pigz: init at 2.8");
  const bin = scratch({ "nix-check-deps": `#!/bin/sh\nexec '${process.execPath}' '${cliPath}' "$@"\n` });
  chmodSync(join(bin, "nix-check-deps"), 0o755);
  const env = { PATH: `${bin}:${process.env.PATH}`, GITHUB_BASE_REF: undefined };

  for (const [, command, shown] of steps) {
    const screen = await runOnTerminal(["sh", "-c", `${command} || echo failed`], { cwd: checkout.folder, env });
    expect(gist(screen), command).toBe(gist(shown));
  }
  expect(checkout.git("show", "HEAD:pkgs/pigz/default.nix")).toContain("buildInputs = [ zlib ];");
});

test("the links between pages lead to a file and a heading", () => {
  const pages = ["README.md", "CONTRIBUTING.md", ...readdirSync(join(root, "docs")).map((name) => `docs/${name}`)];
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  const leadsSomewhere = (file, anchor) => {
    if (!statSync(file, { throwIfNoEntry: false })) return false;
    if (anchor === undefined) return true;
    return [...readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === anchor);
  };
  const broken = pages.flatMap((page) =>
    [...readFileSync(join(root, page), "utf8").matchAll(/\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)/g)]
      .filter(([, path, anchor]) => !leadsSomewhere(join(root, path ? join(dirname(page), path) : page), anchor))
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});
