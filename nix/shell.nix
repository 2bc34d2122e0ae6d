# Node, and the programs that the tests' miniature package set borrows.
{ stdenv, pkgs }:
let
  # Some package sets have no pkgconf, or only an alias that throws. The tests work with either program.
  pkgconf =
    if pkgs ? pkgconf && (builtins.tryEval pkgs.pkgconf).success then
      pkgs.pkgconf
    else
      pkgs.runCommand "pkg-config-as-pkgconf" { } ''
        mkdir -p $out/bin
        ln -s ${pkgs.pkg-config-unwrapped}/bin/pkg-config $out/bin/pkgconf
      '';
in
stdenv.mkDerivation {
  name = "nix-check-deps-shell";
  nativeBuildInputs = with pkgs; [
    autoconf
    automake
    bison
    cmake
    fish
    git
    libxslt
    mandoc
    meson
    ninja
    nodejs
    patchelf
    perl
    pkgconf
    (python3.withPackages (it: [ it.networkx ]))
    unzip
    zip
    zsh
    zstd
  ]
  ++ lib.optional (pkgs ? time) pkgs.time
  ++ lib.optional stdenv.hostPlatform.isLinux chromium
  ++ lib.optional (python3.pkgs ? gyp) python3.pkgs.gyp;
}
