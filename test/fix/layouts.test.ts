import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Sources } from "../../src/fix/sources.ts";
import { inspect, MARKS } from "../../src/nix/inspect.ts";
import { Nix } from "../../src/nix/nix.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { report, scratch } from "../support/cli.ts";
import { fixOutcomes, packageSet, recipe } from "./package-set.ts";

const member = (name, inputs) =>
  `  ${name} = build {\n    pname = "${name}";\n    buildInputs = [ ${inputs} ];\n    installPhase = "mkdir $out";\n  };\n`;

test("edits reach a file of many packages, a file shared by versions, an overlay, and a flake that sees a dirty tree", async () => {
  const many = Array.from({ length: 400 }, (_, i) => member(`M${i}`, "pkgs.idle")).join("");
  const files = {
    "modules.nix": `{ pkgs, stdenv }:\nself:\nwith self;\n{\n  build = args: stdenv.mkDerivation (args // { buildInputs = args.buildInputs or [ ]; });\n${many}}\n`,
    "db/generic.nix": `{ version, source }:\n${recipe("db", "pkgs, idle, tiny", "inherit version;\n  src = pkgs.${source};\n  buildInputs = [ idle tiny ];")}`,
    "db/1.nix": 'import ./generic.nix { version = "1"; source = "plainSource"; }',
    "db/2.nix": 'import ./generic.nix { version = "2"; source = "needsTiny"; }',
    "plain.nix": recipe("plain", "cSource", "buildInputs = [ ];"),
    "overlay.nix": `final: prev: {
  app = prev.plain.overrideAttrs (old: {
    patches = [ ];
    buildInputs = old.buildInputs ++ [ final.spare ];
  });
}
`,
    "flake.nix": `{
  outputs = { self }:
    let
      base = import ./. { };
      pkgs = base // import ./overlay.nix pkgs base;
    in
    {
      packages.\${builtins.currentSystem} = {
        inherit (pkgs) app modules db_1 db_2;
        stamped = pkgs.stdenv.mkDerivation rec {
          pname = "stamped";
          version = self.shortRev or "dirty";
          buildInputs = [ pkgs.idle ];
          installPhase = "mkdir $out; echo \${version} > $out/version";
        };
      };
    };
}
`,
  };
  const set = await packageSet(
    `modules = import ./modules.nix { inherit pkgs stdenv; } modules; plainSource = cSource { }; plain = callPackage ./plain.nix { };
    db_1 = callPackage ./db/1.nix { inherit pkgs; }; db_2 = callPackage ./db/2.nix { inherit pkgs; };`,
    files,
  );
  const targets = ["modules.M7", "modules.M300", "db_1", "app", "stamped"].map((name) => `.#${name}`);
  const fixed = await report(["--fix", "--commit", ...targets, "--", "--impure"], { cwd: set.root });
  expect(fixOutcomes(fixed), fixed.stderr).toEqual({
    "M7 idle": "equal",
    "M300 idle": "equal",
    "db idle": "equal",
    "db tiny": expect.stringMatching(/^the entry also serves db_2, where it is (used|doubtful)$/),
    "plain spare": "equal",
    "stamped idle": "equal",
  });
  expect(set.read("overlay.nix")).toBe(files["overlay.nix"].replace(/ +buildInputs.*\n/, ""));
  const log = await set.git("log", "--format=%s", "--shortstat", "--", "modules.nix");
  expect(log.stdout.match(/modules\.\w+: .*\s+.*/g).sort()).toEqual(
    ["M300", "M7"].map((name) => `modules.${name}: drop unused idle\n\n 1 file changed, 1 deletion(-)`),
  );
});

test("a store file leads to a working tree only if it is known to be a copy, also when it is not on disk", async () => {
  const text = 'derivation { name = "app"; builder = "none"; system = "none"; }\n';
  const flake = (name) => `{ description = "${name}"; outputs = _: { set.app = import ./app.nix; }; }`;
  const [own, other] = ["own", "other"].map((name) => scratch({ "app.nix": text, "flake.nix": flake(name) }));
  const nix = new Nix([]);
  const [root, otherRoot] = [own, other].map((folder) => ({ flake: `path:${folder}`, prefix: ["set"] }));
  const addresses = [root, otherRoot].map((from) => ({ root: from, path: ["app"] }));
  const answers = await inspect(nix, addresses, [...MARKS, "texts"]);
  const [mark, otherMark] = addresses.map((address) => answers.get(address).attributes[0]);

  const location = await nix.locateStore();
  const sourcesIn = async (realDir) => {
    const sources = new Sources(new StoreFiles({ ...location, realDir }));
    await sources.learn(nix, [root]);
    return sources;
  };
  // As with lazy trees: the store has no copy, and each process may make up another path for it.
  const empty = scratch();
  const lazy = await sourcesIn(empty);
  const madeUp = (named) => ({ ...named, file: named.file.replace(/\w{32}-source/, `${"a".repeat(32)}-source`) });
  expect([mark, madeUp(mark)].map((named) => lazy.pathOf(named))).toEqual(Array(2).fill(join(own, "app.nix")));
  expect(lazy.pathOf({ file: mark.file })).toBe(mark.file);
  expect(lazy.pathOf(otherMark)).toBe(otherMark.file);
  lazy.learnTexts(answers.get(addresses[1]).texts);
  expect(lazy.open(otherMark)).toMatchObject({ path: otherMark.file, source: text });
  // As under `--store DIR`, where Nix names the file by where it lies.
  expect(lazy.pathOf({ ...mark, file: mark.file.replace(location.storeDir, empty) })).toBe(join(own, "app.nix"));

  const stale = await sourcesIn(empty);
  writeFileSync(join(own, "app.nix"), `# newer\n${text}`);
  expect(stale.pathOf(mark)).toBe(mark.file);
});
