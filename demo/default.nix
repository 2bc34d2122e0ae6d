# The demo's package, on the miniature package set that the tests use.
let
  pkgs = import ../test/miniature;
  scope = pkgs // rec {
    libgreet = pkgs.library "greet" { };
    libcolour = pkgs.library "colour" { };
    libsqueeze = pkgs.library "squeeze" { };
    tinylist = pkgs.files "tinylist" { "include/tinylist.h" = "#define LIST_LENGTH(list) (sizeof list / sizeof *list)"; };
    toolkit = pkgs.library "toolkit" { attrs.propagatedBuildInputs = [ tinylist ]; };
    mangen = pkgs.tool "mangen";
  };
in
{
  greeter = pkgs.lib.callPackageWith scope ./package.nix { };
}
