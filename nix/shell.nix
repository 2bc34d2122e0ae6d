# Node, and the programs that the tests' miniature package set borrows.
{ stdenv, pkgs }:
stdenv.mkDerivation {
  name = "nix-check-deps-shell";
  nativeBuildInputs = with pkgs; [
    autoconf
    automake
    bison
    cmake
    git
    libxslt
    meson
    ninja
    nodejs
    patchelf
    perl
    pkgconf
    python3
    time
    unzip
    zip
    zstd
  ]
  ++ lib.optional (python3.pkgs ? gyp) python3.pkgs.gyp;
}
