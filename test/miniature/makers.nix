# Short ways to make the small sources, libraries and tools that fixtures need.
{ lib, stdenv }:
rec {
  # Shell that writes `files` (path to text) under a folder. A text that starts with #! becomes executable.
  writeFiles =
    folder:
    lib.mapLines (
      path: text: ''
        mkdir -p "$(dirname "${folder}/${path}")"
        cat > "${folder}/${path}" <<'END_OF_FILE'
        ${text}
        END_OF_FILE
        ${if builtins.substring 0 2 text == "#!" then "chmod +x ${folder}/${path}" else ""}
      ''
    );

  folder = name: files: stdenv.mkDerivation { inherit name; buildCommand = "mkdir $out\n" + writeFiles "$out" files; };
  tree = folder "source";

  # A package of plain files, in which @out@ stands for its path.
  filesWith =
    attrs: pname: files:
    stdenv.mkDerivation (
      {
        inherit pname;
        installPhase = ''
          mkdir -p $out
          ${writeFiles "$out" files}
          find $out -type f | xargs -r sed -i "s|@out@|$out|g"
          runHook postFiles
        '';
      }
      // attrs
    );
  files = filesWith { };

  script = text: "#!${stdenv.bash}\n${text}";
  tool = name: files name { "bin/${name}" = script "echo ${name} ran"; };
  hook = name: text: files name { "nix-support/setup-hook" = text; };

  # Puts programs of this machine on the PATH of a build.
  hostToolWith =
    attrs: pname: programs: extraFiles:
    filesWith attrs pname (
      builtins.listToAttrs (map (name: { name = "bin/${name}"; value = script ''exec ${stdenv.hostProgram name} "$@"''; }) programs)
      // extraFiles
    );
  hostTool = hostToolWith { };

  # libNAME with NAME.h, NAME.pc and the function NAME_value, split into `out` and `dev`.
  library =
    name:
    { static ? false, code ? "", header ? "", pc ? "", includeFolder ? "include", extraFiles ? { }, attrs ? { } }:
    stdenv.mkDerivation (
      {
        pname = name;
        outputs = [ "out" "dev" ];
        installPhase = ''
          ${writeFiles "." { "lib.c" = "int ${name}_value(void) { return 7; }\n${code}"; }}
          mkdir -p $out/lib
          ${if static then "cc -c lib.c && ar rcs $out/lib/lib${name}.a lib.o" else ''
            cc -shared -fPIC -Wl,-soname,lib${name}.so.1 lib.c -o $out/lib/lib${name}.so.1
            ln -s lib${name}.so.1 $out/lib/lib${name}.so
          ''}
          ${writeFiles "$dev" ({
            "${includeFolder}/${name}.h" = "${header}\nint ${name}_value(void);";
            "lib/pkgconfig/${name}.pc" = ''
              Name: ${name}
              Description: ${name}
              Version: 1.0
              Cflags: -I@dev@/${includeFolder}
              Libs: -L@out@/lib -l${name}
              ${pc}
            '';
          } // extraFiles)}
          find $dev -type f | xargs sed -i "s|@out@|$out|g; s|@dev@|$dev|g"
        '';
      }
      // attrs
    );

  # A source whose Makefile builds main.c and installs it as bin/main.
  cSource =
    { main ? "int main(void) { return 0; }", flags ? "", before ? "", extraFiles ? { } }:
    tree (
      {
        "main.c" = main;
        Makefile = "main: main.c\n\t${before}\n\t$(CC) main.c ${flags} -o main\ninstall:\n\tinstall -D main $(out)/bin/main";
      }
      // extraFiles
    );
  calls = name: "#include <${name}.h>\nint main(void) { return ${name}_value() - 7; }";
}
