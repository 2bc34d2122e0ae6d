# A miniature package set that builds offline in a temporary store, for the tests and the demo.
let
  lib = import ./lib.nix;
  stdenv = import ./stdenv.nix lib;
  base = { inherit lib stdenv; } // import ./makers.nix { inherit lib stdenv; };
  tools = base // import ./tools.nix base;
  pkgs = tools // import ./builders.nix tools // { callPackage = lib.callPackageWith pkgs; };
in
pkgs
