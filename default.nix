# `nix-build` gives the package, and `nix-shell -A shell` the development shell.
{
  pkgs ? import <nixpkgs> { },
}:
let
  package = pkgs.callPackage ./nix/package.nix { };
in
package
// {
  shell = pkgs.callPackage ./nix/shell.nix { };
  # Not under `lib`, which Nixpkgs would take for an output.
  checkDeps = import ./nix/check-deps.nix package;
}
