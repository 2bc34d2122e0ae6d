# `nix-build` gives the package, and `nix-shell -A shell` the development shell.
{
  pkgs ? import <nixpkgs> { },
}:
pkgs.callPackage ./nix/package.nix { } // { shell = pkgs.callPackage ./nix/shell.nix { }; }
