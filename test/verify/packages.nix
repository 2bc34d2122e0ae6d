# Packages for --verify. A tool called `hidden…` is run under a name that no scanner can see.
with import ../miniature;
let
  package = pname: attrs: stdenv.mkDerivation ({ inherit pname; } // attrs);
  installs = text: { installPhase = "mkdir -p $out\n${text}"; };
  spare = tool "spare";
  idle = tool "idle";
  hidden = tool "hidden";
  runHidden = "$(echo hiddXen | tr -d X)";
  foo = library "foo" { };
  bar = library "bar" { };
  optional = library "optional" { };
  mayInclude = "#ifdef WITH_OPTIONAL\n#include <optional.h>\n#endif";
  optionalFoo = "#ifdef WITH_FOO\n#include <foo.h>\n#endif\nint main(void) { return 0; }";
  plainRelease = release "AC_INIT([x], [1])\nAC_OUTPUT" { };
  withFolder = pname: folder: package pname {
    nativeBuildInputs = [ meson ninja pkg-config ];
    buildInputs = [ (files "shell" { "lib/pkgconfig/shell.pc" = "folder=${folder}\nName: shell\nDescription: shell\nVersion: 1"; }) ];
    src = tree {
      "meson.build" = ''
        project('x')
        shell = dependency('shell', required: false)
        install_data('meson.build', install_dir: shell.found() ? shell.get_variable('folder') : 'share/usual')
      '';
    };
  };
in
rec {
  # Its own path is in its code, in its build id and inside compressed files, and its run path lists every library.
  linked = package "linked" {
    buildInputs = [ foo bar (library "baz" { }) ];
    nativeBuildInputs = [ spare ];
    outputs = [ "out" "doc" ];
    src = cSource {
      main = "#ifdef WITH_FOO\n#include <foo.h>\n#endif\nconst char *home = HOME;\n${calls "bar"}";
      flags = "-lbar -Wl,--build-id -DHOME='\"$(out)\"'";
    };
    postInstall = ''
      mkdir $doc
      echo "see $out" | gzip > $doc/manual.gz
      echo "see $out" > notes && tar -cJf $doc/notes.tar.xz notes
      seed=''${NIX_OUTPATH_USED_AS_RANDOM_SEED:-$out} && seed=''${seed##*/} && echo ''${seed:0:10} > $doc/seed
    '';
  };
  structured = package "structured" {
    __structuredAttrs = true;
    buildInputs = [ foo ];
    src = cSource { main = optionalFoo; };
  };
  python = buildPythonPackage {
    pname = "python";
    dependencies = [ (pythonModule "dropped" { }) (pythonModule "extra" { }) ];
    src = tree {
      "app/__init__.py" = "";
      PKG-INFO = "Name: app\nRequires-Dist: extra; extra == 'fast'";
    };
  };
  oddText = package "odd-text" (installs ''echo "$text" > $out/text'' // {
    nativeBuildInputs = [ spare (builtins.toFile "empty.sh" "") ];
    text = "\${x} \" \\ \r ${builtins.substring 0 1 "é"}";
    __structuredAttrs = false;
  });

  breaks = package "breaks" (installs runHidden // { nativeBuildInputs = [ spare hidden idle ]; });
  changes = package "changes" (installs "${runHidden} > $out/feature || true" // { nativeBuildInputs = [ hidden ]; });
  either = package "either" (installs runHidden // {
    nativeBuildInputs = [ hidden (files "other" { "bin/hidden" = script "true"; }) ];
  });
  random = package "random" (installs "od -N16 /dev/urandom > $out/noise; ${runHidden} && touch $out/feature; true" // {
    nativeBuildInputs = [ spare hidden ];
    buildInputs = [ optional ];
    src = tree { "optional.c" = mayInclude; };
  });
  sourceOnly = package "source-only" {
    nativeBuildInputs = [ (tool "gen") (tool "lint") ];
    src = tree { Makefile = "all:\n\tgen\n\tlint || true"; };
  };

  # The build uses each of these inputs, and only a rebuild tells whether to any effect.
  shipped = package "shipped" { nativeBuildInputs = [ autoreconfHook ]; src = plainRelease; };
  shippedPatched = package "shipped-patched" {
    nativeBuildInputs = [ autoreconfHook ];
    src = plainRelease;
    patches = [ (builtins.toFile "port.patch" "--- a/configure.ac\n+++ b/configure.ac\n@@ -1,2 +1,3 @@\n AC_INIT([x], [1])\n+ported=yes\n AC_OUTPUT\n") ];
  };
  shippedEdited = package "shipped-edited" {
    nativeBuildInputs = [ autoreconfHook ];
    src = plainRelease;
    postPatch = "echo ported=yes >> configure.ac";
  };
  sameFolder = withFolder "same-folder" "share/usual";
  otherFolder = withFolder "other-folder" "share/special";
  unaskedTarget = package "unasked-target" {
    nativeBuildInputs = [ (tool "gen") ];
    src = tree { Makefile = "MAKER = gen\nall:\n\t:\nbindings:\n\t$(MAKER)"; };
  };

  # Whatever the scanners make of these inputs, each reaches run time or a consumer, or is for a check or another platform.
  reaching = package "reaching" (installs ''
    for input in $buildInputs; do addToSearchPath TYPELIBS $input/lib/girepository-1.0; done
    echo "export GI_TYPELIB_PATH=$TYPELIBS" > $out/wrapper
  '' // {
    src = tree { "optional.c" = mayInclude; };
    nativeBuildInputs = [ spare (hook "audit" "auditFiles() { :; }\npostFixupHooks+=(auditFiles)") ];
    buildInputs = [ (files "bindable" { "lib/girepository-1.0/B-1.typelib" = ""; }) (tool "libiconv") ];
    depsBuildBuild = [ (tool "build-cc") ];
    propagatedBuildInputs = [ (files "passed-on" { "include/optional.h" = ""; }) ];
  });
  skips = package "skips" (installs "" // {
    nativeBuildInputs = [ spare hidden ];
    doCheck = true;
    checkPhase = "if ${runHidden} 2>&-; then echo 2 passed; else echo 1 passed, 1 skipped; fi";
  });
  # As separate-debug-info.sh leaves it: named after the build id, with a copy of each source that the build changed.
  debugged = package "debugged" {
    outputs = [ "out" "debug" ];
    buildInputs = [ spare ];
    src = cSource { main = "char *home = HOME;\nint main(void) { return 0; }"; flags = "-Wl,--build-id -DHOME='\"$(out)\"'"; };
    postInstall = ''
      id=$(${stdenv.hostProgram "sha1sum"} < main | cut -c -40)
      install -D main $debug/lib/debug/.build-id/$id.debug
      ln -s $debug/lib/debug/.build-id/$id.debug $debug/lib/debug/main
      mkdir -p $debug/src/overlay
      echo "search_path='$buildInputs'" > $debug/src/overlay/ltmain.sh
    '';
  };

  protected = package "protected" {
    buildInputs = [ foo bar optional ];
    nativeBuildInputs = [ (filesWith { propagatedBuildInputs = [ optional ]; } "gen" { "bin/gen" = script "true"; }) ];
    nativeCheckInputs = [ (tool "checker") ];
    doCheck = true;
    checkPhase = "checker || true";
    src = cSource {
      main = "#ifdef __APPLE__\n#include <foo.h>\n#endif\nint main(void) { return 0; }";
      before = "gen";
      extraFiles."optional.c" = mayInclude;
      extraFiles."api.h" = "#include <bar.h>";
    };
    postInstall = "install -D api.h $out/include/api.h";
  };

  base = package "base" (installs "cp -r . $out/share" // {
    src = tree { data = ""; };
    propagatedBuildInputs = [ spare hidden (tool "quiet") ];
    passthru.tests = {
      fine = runCommand "fine" { } "ls ${base} > $out";
      nested.broken = runCommand "broken" { } "ls ${base}; false";
      needy = runCommand "needy" { buildInputs = [ base ]; } "hidden > $out";
      foreign = throw "not for this platform";
      unrelated = idle;
    };
  });
  consumer = package "consumer" (installs "if quiet; then touch $out/feature; fi" // {
    buildInputs = [ (package "between" { propagatedBuildInputs = [ base ]; }) ];
  });
}
