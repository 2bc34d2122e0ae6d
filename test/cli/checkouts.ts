import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { report, scratch } from "../support/cli.ts";

/** Packages without inputs are not built, which keeps these tests about finding them. */
const MAKE = `attrs: attrs // derivation ({ name = attrs.pname; system = "none"; builder = "none"; } // removeAttrs attrs [ "meta" ])`;
const CALL = `scope: file: args: let f = import file; in f (builtins.intersectAttrs (builtins.functionArgs f) scope // args)`;

export const recipe = (name, more = "") => `{ make }:\nmake {\n  pname = "${name}";\n  ${more}\n}\n`;

export const LIKE_NIXPKGS = {
  "flake.nix": `/** Its packages. */ { outputs = _: { legacyPackages.x86_64-linux = import ./. { }; }; }`,
  "default.nix": `{ }: let
    inherit (builtins) attrNames concatMap listToAttrs readDir;
    make = ${MAKE};
    callPackage = (${CALL}) pkgs;
    byName = concatMap (shard: map (name: { inherit name; value = callPackage (./pkgs/by-name + "/\${shard}/\${name}/package.nix") { }; })
      (attrNames (readDir (./pkgs/by-name + "/\${shard}")))) (attrNames (readDir ./pkgs/by-name));
    fillers = builtins.genList (i: { name = "filler\${toString i}"; value = abort "the whole set was evaluated"; }) 600;
    pkgs = { inherit make callPackage; } // listToAttrs (byName ++ fillers) // import ./pkgs/top-level/all-packages.nix pkgs;
  in pkgs`,
  "README.md": "",
  "pkgs/by-name/ht/htop/package.nix": recipe("htop", "patches = [ ./fix.patch ];"),
  "pkgs/by-name/ht/htop/fix.patch": "",
  "pkgs/by-name/jq/jq/package.nix": recipe("jq"),
  "pkgs/by-name/ol/old/package.nix": recipe("old"),
  "pkgs/by-name/ma/mac/package.nix": recipe("mac", "meta.unsupported = true;"),
  "pkgs/top-level/all-packages.nix": `pkgs: with pkgs; {
  gnused = callPackage ../tools/text/sed { };
  gawk = callPackage ../tools/text/awk { };
  inherit (callPackage ../libraries/ssl { })
    ssl_1
    ssl_3;
  db4 = callPackage ../libraries/db/4.nix { };
  db5 = callPackage ../libraries/db/5.nix { };
  tuned = callPackage ../tools/tunable.nix {
    jq = null;
    gawk = 1;
  };
  python3Packages = import ./python-packages.nix pkgs;
  perlPackages = import ./perl-packages.nix pkgs;
  desktop = callPackage ../environments/shiny { };
}`,
  "pkgs/top-level/python-packages.nix": `pkgs: with pkgs; {
  requests = callPackage ../development/python-modules/requests { };
  six = callPackage ../development/python-modules/six { };
}`,
  "pkgs/top-level/perl-packages.nix": `pkgs: with pkgs; {
  Moo = make {
    pname = "Moo";
    version = "1";
  };
  URI = make {
    pname = "URI";
    patches = [ ../development/perl-modules/uri.patch ];
  };
  YAML = make { pname = "YAML"; };
}`,
  "pkgs/development/perl-modules/uri.patch": "",
  "pkgs/development/python-modules/requests/default.nix": recipe("requests"),
  "pkgs/development/python-modules/six/default.nix": recipe("six"),
  "pkgs/tools/text/sed/default.nix": "import ./recipe.nix",
  "pkgs/tools/text/sed/recipe.nix": recipe("sed"),
  "pkgs/tools/text/sed/update.sh": "",
  "pkgs/tools/text/awk/default.nix": recipe("awk"),
  "pkgs/tools/tunable.nix": `{ make, jq, gawk }: make { pname = "tuned"; }`,
  "pkgs/libraries/ssl/default.nix": `{ make }:\nlet\n  common = pname: make { inherit pname; };\nin {\n  ssl_1 = common "ssl1";\n  ssl_3 = common "ssl3";\n}`,
  "pkgs/libraries/db/generic.nix": `make: pname: make { inherit pname; patches = [ ./patches/cxx.patch ]; }`,
  "pkgs/libraries/db/patches/cxx.patch": "",
  "pkgs/libraries/db/4.nix": `{ make }: import ./generic.nix make "db4"`,
  "pkgs/libraries/db/5.nix": `{ make }: import ./generic.nix make "db5"`,
  "pkgs/environments/shiny/default.nix": `{ callPackage }: {\n  panel = callPackage ./bar.nix { };\n  dock = callPackage ./dock.nix { };\n}`,
  "pkgs/environments/shiny/bar.nix": recipe("panel"),
  "pkgs/environments/shiny/dock.nix": recipe("dock"),
};

export const flakeFor = (system) => ({
  "flake.nix": `{
  outputs = { self }:
    let
      make = ${MAKE};
      callPackage = (${CALL}) { inherit make; };
      app = make {
        pname = "app";
        src = ./src;
      };
      docs = make { pname = "docs"; };
    in {
      packages.${system} = {
        default = app;
        manual = docs;
        helper = callPackage ./nix/tool.nix { };
      };
      legacyPackages.${system}.extras = { one = make { pname = "one"; }; two = make { pname = "two"; }; };
      nixosModules.default = ./nix/module.nix;
    };
}`,
  "src/main.c": "",
  "nix/tool.nix": recipe("tool"),
  "nix/module.nix": "{ }",
});

export class Repository {
  constructor(files) {
    this.folder = scratch(files);
    this.git("init", "--initial-branch", "master");
    this.commit();
  }

  git(...args) {
    const identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"];
    return String(execFileSync("git", [...identity, ...args], { cwd: this.folder, stdio: "pipe" })).trim();
  }

  commit() {
    this.git("add", "--all");
    this.git("commit", "--message", "change");
  }

  write(files) {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(this.folder, path)), { recursive: true });
      writeFileSync(join(this.folder, path), text);
    }
  }

  /** The report, and the sorted names of its packages. No registry is fetched. */
  async check(args, { from = ".", registry = [] } = {}) {
    const file = join(scratch({ "registry.json": JSON.stringify({ version: 2, flakes: registry }) }), "registry.json");
    const NIX_CONFIG = `experimental-features = flakes\nflake-registry = ${file}`;
    const env = { ...process.env, GITHUB_BASE_REF: undefined, NIX_CONFIG };
    const result = await report(args, { cwd: join(this.folder, from), env });
    return { ...result, names: result.packages.map(({ name }) => name).sort() };
  }
}
