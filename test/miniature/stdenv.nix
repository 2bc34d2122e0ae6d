# mkDerivation, with derivations of the same shape as Nixpkgs'.
lib:
let
  system = builtins.currentSystem;

  # A system folder comes first, as version managers put shims on PATH that do not work in a build.
  hostPath = "/usr/bin:/bin:${builtins.getEnv "PATH"}";
  bash = lib.hostProgram hostPath "bash";

  stdenv = derivation {
    name = "stdenv";
    inherit system;
    builder = bash;
    PATH = hostPath;
    setup = ./setup.sh;
    args = [
      "-ec"
      ''
        mkdir -p $out/bin
        cp $setup $out/setup
        for program in ar as awk basename bash bzip2 cat chmod cmp cp cut date diff dirname env expr false find grep \
          gzip head install ld ln ls make mkdir mktemp mv nm od patch printf ranlib readlink rm rmdir sed sh sleep \
          sort tail tar touch tr true uname uniq wc xargs xz zstd; do
          if found=$(type -P $program); then ln -s "$found" $out/bin/; fi
        done
        printf '#!%s\nexec %s "$@" $NIX_CFLAGS_COMPILE $NIX_LDFLAGS\n' ${bash} "$(type -P gcc)" > $out/bin/cc
        chmod +x $out/bin/cc
        # Bash would otherwise become the last command, which Nix kills once it closes its output.
        exit 0
      ''
    ];
  };

  lists = builtins.concatMap (name: [ name "${name}Propagated" ]) [
    "depsBuildBuild" "depsBuildTarget" "depsHostHost" "depsTargetTarget"
  ] ++ [ "nativeBuildInputs" "propagatedNativeBuildInputs" "buildInputs" "propagatedBuildInputs" ];
  checkLists = { nativeBuildInputs = "nativeCheckInputs"; buildInputs = "checkInputs"; };

  mkDerivation =
    given:
    let
      attrs = if builtins.isFunction given then given attrs else given;
      runsTests = attrs.doCheck or false || attrs.doInstallCheck or false;
      entries = list: attrs.${list} or [ ] ++ lib.optionals runsTests attrs.${checkLists.${list} or "none"} or [ ];
      received = input: if input.outputSpecified or false then input else input.dev or input;
      position = builtins.unsafeGetAttrPos (if attrs ? pname then "pname" else "name") attrs;
      drv = derivation (
        removeAttrs attrs [ "meta" "passthru" "nativeCheckInputs" "checkInputs" ]
        // lib.genAttrs lists (list: map received (entries list))
        // {
          inherit system stdenv;
          name = attrs.name or "${attrs.pname}-${attrs.version or "1.0"}";
          builder = bash;
          args = [ "-e" "${stdenv}/setup" ];
        }
      );
    in
    drv
    // lib.genAttrs attrs.outputs or [ ] (output: drv.${output} // { outputSpecified = true; })
    // attrs.passthru or { }
    // {
      meta = (if position == null then { } else { position = "${position.file}:${toString position.line}"; }) // attrs.meta or { };
      overrideAttrs = change: mkDerivation (attrs // change attrs);
    };
in
stdenv // { inherit mkDerivation bash; hostProgram = lib.hostProgram hostPath; }
