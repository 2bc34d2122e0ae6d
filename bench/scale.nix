# `count` small packages, each with its own choice of 8 from 50 libraries.
{ count }:
with import ../test/miniature;
let
  libraries = builtins.genList (i: library "lib${toString i}" { }) 50;
  pick = i: builtins.elemAt libraries (1 + i - i / 49 * 49);
  src = cSource {
    main = calls "lib0";
    flags = "-llib0";
    extraFiles = lib.genAttrs (builtins.genList (i: "part${toString i}.c") 20) (_: "#include <stdio.h>");
  };
in
lib.genAttrs (builtins.genList (i: "p${toString i}") count) (
  pname:
  let i = builtins.fromJSON (builtins.substring 1 9 pname); in
  stdenv.mkDerivation {
    inherit pname src;
    nativeBuildInputs = [ pkg-config ];
    buildInputs = [ (builtins.head libraries) ] ++ builtins.genList (n: pick (i + n)) 7;
  }
)
