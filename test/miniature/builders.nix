# Language builders and trivial builders, whose derivations have the shape of Nixpkgs'.
pkgs: with pkgs;
let
  site = "lib/python3.11/site-packages";
in
rec {
  pythonModule =
    pname:
    { module ? pname, code ? "", metadata ? "", entryPoints ? "", dependencies ? [ ] }:
    filesWith { name = "python3.11-${pname}-1.0"; propagatedBuildInputs = dependencies ++ [ python3 ]; } pname {
      "${site}/${module}/__init__.py" = code;
      "${site}/${pname}-1.0.dist-info/METADATA" = "Name: ${pname}\n${metadata}";
      "${site}/${pname}-1.0.dist-info/entry_points.txt" = entryPoints;
    };

  # It installs app/ and METADATA from the source, wraps bin/, and then imports app.
  buildPythonPackage = attrs: stdenv.mkDerivation (removeAttrs attrs [ "build-system" "dependencies" ] // {
    name = "python3.11-${attrs.pname}-1.0";
    nativeBuildInputs = [ python3 (filesWith { propagatedBuildInputs = [ makeWrapper ]; } "wrap-python-hook" { }) ]
      ++ attrs.nativeBuildInputs or [ ] ++ attrs.build-system or [ ];
    propagatedBuildInputs = attrs.propagatedBuildInputs or [ ] ++ attrs.dependencies or [ ] ++ [ python3 ];
    installPhase = "source ${./install-python.sh}";
  });

  perlModule = name: code:
    files (builtins.replaceStrings [ "::" ] [ "-" ] name) {
      "lib/perl5/site_perl/${builtins.replaceStrings [ "::" ] [ "/" ] name}.pm" = "package ${name};\n${code}\n1;";
    };

  buildPerlPackage = attrs: stdenv.mkDerivation (attrs // {
    name = "perl5.36.0-${attrs.pname}-1.0";
    fullperl = perl;
    nativeBuildInputs = attrs.nativeBuildInputs or [ ] ++ [ perl ];
    buildInputs = attrs.buildInputs or [ ] ++ [ perl ];
    configurePhase = "perl Makefile.PL PREFIX=$out INSTALLDIRS=site LIB=$out/lib/perl5/site_perl";
    installPhase = "make pure_install; chmod -R go-w $out";
  });

  runCommand = name: attrs: buildCommand:
    stdenv.mkDerivation (attrs // { inherit name buildCommand; passAsFile = [ "buildCommand" ] ++ attrs.passAsFile or [ ]; });

  writeTextFile = { name, text, destination ? "" }:
    runCommand name { inherit text; passAsFile = [ "text" ]; } ''
      target=$out${destination}
      mkdir -p "''${target%/*}"
      mv "$textPath" "$target"
      chmod +x "$target"
    '';

  writeShellApplication = { name, text, runtimeInputs }:
    writeTextFile {
      inherit name;
      destination = "/bin/${name}";
      text = script ''
        set -o errexit
        export PATH="${lib.makeBinPath runtimeInputs}:$PATH"
        ${text}
      '';
    };

  # A later member does not replace an earlier one's file.
  linkAll = ''
    link() {
      (cd "$1" && find . ! -type d) | while read -r file; do
        [[ $file == ''${2:-*} && ! -e $out/$file ]] || continue
        mkdir -p "$out/''${file%/*}"
        ln -s "$1/''${file#./}" "$out/$file"
      done
    }
    mkdir $out
  '';

  symlinkJoin = { name, paths }:
    runCommand name { inherit paths; } ''
      ${linkAll}
      lndir() { link "$1"; }
      for member in $paths; do lndir $member; done
    '';

  buildEnv = { name, paths, pathsToLink ? [ "/" ] }:
    runCommand name { inherit pathsToLink; pkgs = builtins.toJSON (map (it: { paths = [ it ]; priority = 5; }) paths); } ''
      ${linkAll}
      for member in $(grep -o '"/[^"]*' <<< "$pkgs" | tr -d '"'); do link $member ".$pathsToLink*"; done
    '';

  makeScriptWriter = { interpreter }: name: content:
    let
      inner = runCommand name { inherit interpreter content; passAsFile = [ "content" ]; nativeBuildInputs = [ makeWrapper ]; } ''
        mkdir -p $out/bin
        { echo "#! $interpreter"; cat "$contentPath"; } > $out/bin/${name}
        chmod +x $out/bin/${name}
      '';
    in
    runCommand name { } "ln -s ${inner}/bin/${name} $out";

  writePython3 = name: { libraries }:
    let
      closure = builtins.concatMap (it: [ it ] ++ it.propagatedBuildInputs) libraries;
    in
    makeScriptWriter { interpreter = "${buildEnv { name = "python3-env"; paths = [ python3 ] ++ closure; }}/bin/python3"; } name;

  replaceVarsWith = { name, src, replacements }:
    stdenv.mkDerivation {
      inherit name src;
      phases = "buildPhase";
      buildPhase = ''
        target=$out
        substitute "$src" "$target" ${toString (map (key: "--replace-fail @${key}@ ${replacements.${key}}") (builtins.attrNames replacements))}
      '';
    };

  mkShell = { packages }:
    stdenv.mkDerivation { name = "nix-shell"; nativeBuildInputs = packages; shellHook = ""; phases = "buildPhase"; buildPhase = "export > $out"; };
}
