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
        ln -s ${pkgs.pkg-config-unwrapped}/share $out/share
      '';

  # Forks of Nixpkgs lack some programs. The shell is still of use without the tests that need them.
  whereAvailable = set: names: map (name: set.${name}) (builtins.filter (name: set ? ${name}) names);
in
stdenv.mkDerivation {
  name = "nix-check-deps-shell";
  nativeBuildInputs =
    (with pkgs; [
      autoconf
      automake
      bison
      cmake
      cpio
      git
      libxslt
      lzip
      meson
      ncompress
      ninja
      nodejs
      openssl
      patchelf
      perl
      pkgconf
      (python3.withPackages (it: whereAvailable it [ "networkx" ]))
      unzip
      zip
      zstd
    ])
    ++ whereAvailable pkgs ([ "fish" "mandoc" "time" "zsh" ] ++ pkgs.lib.optional stdenv.hostPlatform.isLinux "chromium")
    ++ whereAvailable pkgs.python3.pkgs [ "gyp" ];
}
