# A small graph in which each rule of counting has an edge of its own.
with import ../miniature;
let
  program = name: attrs: text: filesWith attrs name { "bin/${name}" = script "echo ${text}"; };
in
rec {
  ballast = tool "ballast";
  common = tool "common";
  compiler = tool "compiler";
  generator = tool "generator";
  heavy = program "heavy" { nativeBuildInputs = [ compiler ]; postFiles = "compiler"; } "${ballast} ${common}";
  needed = program "needed" { nativeBuildInputs = [ generator ]; postFiles = "generator"; } "${common}";
  bundle = filesWith { propagatedBuildInputs = [ needed ballast ]; } "bundle" { "bin/bundle" = script ""; };

  app = program "app" { nativeBuildInputs = [ needed heavy common generator ]; postFiles = "needed"; } "";
  plugin = program "plugin" { buildInputs = [ app ]; } "${app}";
  suite = program "suite" { nativeBuildInputs = [ heavy ]; buildInputs = [ plugin ]; } "${plugin}";
  client = program "client" { nativeBuildInputs = [ bundle ]; postFiles = "needed"; } "";
  wrapper = makeScriptWriter { interpreter = stdenv.bash; } "wrapper" "export PATH=${lib.makeBinPath [ compiler ]}\necho";
  download = stdenv.mkDerivation {
    name = "download";
    nativeBuildInputs = [ ballast ];
    buildCommand = "touch $out";
    outputHashAlgo = "sha256";
    outputHash = builtins.hashString "sha256" "";
  };
  offline = program "offline" { nativeBuildInputs = [ ballast ]; } "${download}";
  reader = program "reader" { } "${download}";
  twice = program "twice" { nativeBuildInputs = [ heavy ]; buildInputs = [ heavy ]; } "";
}
