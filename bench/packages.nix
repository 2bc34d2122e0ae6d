# Generated packages for the benchmark.
with import ../test/miniature;
let
  libraries = builtins.genList (i: library "lib${toString i}" { }) 7;

  # A tarball of `count` C files of about `kib` KiB each, with a Makefile that builds only main.c.
  tarball =
    name: count: kib:
    runCommand "${name}.tar.gz" { } ''
      cp -r ${cSource { main = calls "lib0"; flags = "-llib0"; }} ${name}
      chmod u+w ${name}
      awk 'BEGIN {
        for (f = 0; f < ${toString count}; f++) {
          file = "${name}/part" f ".c"
          print "#include <stdio.h>\n#include \"part.h\"" > file
          for (l = 0; l < ${toString kib} * 16; l++) printf "static int value_%08d(void) { return %08d + %08d; }\n", l, f, l > file
          close(file)
        }
      }'
      tar -c ${name} | gzip -1 > $out
    '';

  package = pname: src: stdenv.mkDerivation { inherit pname src; nativeBuildInputs = [ pkg-config ]; buildInputs = libraries; };
in
{
  batch = builtins.genList (i: package "package${toString i}" (tarball "source${toString i}" 150 12)) 20;
  withSource = { tarball }: (package "given" (/. + tarball)).overrideAttrs (_: { dontUnpack = true; });
  large = package "large" (tarball "large" 4400 256);
}
