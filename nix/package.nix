{
  lib,
  stdenvNoCC,
  bzip2,
  cacert,
  installShellFiles,
  makeWrapper,
  nodejs,
  xz,
  zstd,
}:
let
  manifest = lib.importJSON ../package.json;
  sources = [
    ../package.json
    ../schema
    ../scripts/assemblyscript.js
    ../scripts/build.js
    ../scripts/inline-plugin.js
    ../src
    ../tsconfig.json
  ];
in
stdenvNoCC.mkDerivation {
  pname = manifest.name;
  inherit (manifest) version;

  src = lib.fileset.toSource {
    root = ../.;
    fileset = lib.fileset.unions sources;
  };

  nativeBuildInputs = [
    installShellFiles
    makeWrapper
    nodejs
  ];

  configurePhase = import ./node-modules.nix {
    inherit
      lib
      stdenvNoCC
      cacert
      nodejs
      ;
  };

  buildPhase = "node scripts/build.js";

  # Nix itself comes from the user's PATH, so that it matches their daemon and settings.
  installPhase = ''
    mkdir -p $out/lib/nix-check-deps $out/libexec/nix-check-deps $out/bin
    cp -r dist schema package.json $out/lib/nix-check-deps
    wrapEntry() {
      makeWrapper ${nodejs}/bin/node $out/$2 \
        --add-flags $out/lib/nix-check-deps/dist/$1.js \
        --suffix PATH : ${
          lib.makeBinPath [
            bzip2
            xz
            zstd
          ]
        }
    }
    wrapEntry cli bin/nix-check-deps
    wrapEntry in-build libexec/nix-check-deps/in-build
    installManPage dist/nix-check-deps.1
    for kind in bash zsh fish; do
      node dist/cli.js completions $kind > completions.$kind
    done
    installShellCompletion --cmd nix-check-deps completions.{bash,zsh,fish}
  '';

  meta = {
    inherit (manifest) description;
    license = lib.licenses.mit;
    mainProgram = "nix-check-deps";
    platforms = lib.platforms.unix;
  };
}
