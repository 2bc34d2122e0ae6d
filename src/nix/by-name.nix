# What is wrong with each named attribute of a package set, or null.
request:
let
  inherit (builtins.fromJSON request) root names;
  imported = import (/. + root);
  # The user's own configuration and overlays must not sway the result.
  neutral = {
    config = { };
    overlays = [ ];
  };
  pkgs =
    if builtins.isFunction imported then
      imported (builtins.intersectAttrs (builtins.functionArgs imported) neutral)
    else
      imported;
  check = name: {
    inherit name;
    value =
      if !(pkgs ? ${name}) then
        "does not exist"
      else if pkgs.${name}.type or null == "derivation" then
        null
      else
        "is not a derivation";
  };
in
builtins.seq pkgs (builtins.listToAttrs (map check names))
