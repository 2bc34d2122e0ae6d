# Unpacks a Nixpkgs, and tells which of `sets` it has that a walk of its packages does not enter.
{ url, sha256, sets }:
let
  path = builtins.fetchTarball { inherit url sha256; };
  imported = import path;
  pkgs = if builtins.isFunction imported then imported { } else imported;
  isPassedOver =
    name: (builtins.tryEval (builtins.isAttrs pkgs.${name} or null && !pkgs.${name}.recurseForDerivations or false)).value;
in
{
  inherit path;
  sets = builtins.filter isPassedOver sets;
}
