# Packages whose verdicts take each kind of read: names, contents, archives, links and propagation.
with import ../miniature;
let
  # Text that does not compress, as a small NAR is fetched without its listing.
  noise = seed: builtins.concatStringsSep "" (builtins.genList (i: builtins.hashString "sha512" "${seed}${toString i}") 120);
  headers = name: files name { "include/${name}.h" = ""; "share/${name}" = noise name; };
  tiny = headers "tiny";
  spare = headers "spare";
  foo = library "foo" { };
  usesTiny = tree { "main.c" = "#include <tiny.h>"; };
  packed = name: command: stdenv.mkDerivation { inherit name; buildCommand = "cp -r ${usesTiny} pkg; ${command}"; };
  plain = pname: attrs: stdenv.mkDerivation ({
    inherit pname; src = usesTiny; phases = "installPhase"; installPhase = "echo > $out"; buildInputs = [ tiny spare ];
  } // attrs);
in
{
  linked = stdenv.mkDerivation { pname = "linked"; src = cSource { main = calls "foo"; flags = "-lfoo"; }; buildInputs = [ foo spare ]; };
  folder = plain "folder" { };
  clean = plain "clean" { buildInputs = [ tiny ]; };
  tarball = plain "tarball" { src = packed "a.tar.xz" "tar -c pkg | ${stdenv.hostProgram "xz"} > $out"; };
  zipped = plain "zipped" { src = packed "a.zip" "${stdenv.hostProgram "zip"} -qr - pkg > $out"; };
  carried = plain "carried" { buildInputs = [ (filesWith { propagatedBuildInputs = [ tiny ]; } "carrier" { }) ]; };
  throughLinks = plain "throughLinks" {
    buildInputs = [ (stdenv.mkDerivation {
      name = "links";
      buildCommand = "mkdir $out; ln -s ${tiny}/include $out/include; ln -s /etc $out/etc; ln -s ../${builtins.hashString "md5" ""}-gone $out/lib";
    }) ];
  };
  oneLink = plain "oneLink" { src = tree { }; installPhase = "ln -s ${files "target" { note = "${spare}"; }} $out"; };
} // builtins.listToAttrs (builtins.genList (i: rec { name = "many${toString i}"; value = plain name { }; }) 10)
