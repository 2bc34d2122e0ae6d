# Shell that unpacks the libraries which the bundle is built from.
# package-lock.json holds hashes but no addresses, so npm fetches each tarball and Nix checks it against its hash.
{
  lib,
  stdenvNoCC,
  cacert,
  nodejs,
}:
let
  locked = (lib.importJSON ../package-lock.json).packages;
  isOnlyForChecks = name: builtins.match "@types/.*|@biomejs/.*|fast-check|playwright-core|typescript|vitest|yaml" name != null;
  platform = stdenvNoCC.buildPlatform.node;

  runsHere =
    package:
    builtins.elem platform.platform (package.os or [ platform.platform ])
    && builtins.elem platform.arch (package.cpu or [ platform.arch ]);

  dependenciesOf =
    folder: names:
    let
      nested = name: "${folder}/node_modules/${name}";
      keys = map (name: if locked ? ${nested name} then nested name else "node_modules/${name}") names;
    in
    map (key: { inherit key; }) (builtins.filter (key: runsHere locked.${key}) keys);

  needed = builtins.genericClosure {
    startSet = dependenciesOf "" (
      builtins.filter (name: !isOnlyForChecks name) (builtins.attrNames locked."".devDependencies)
    );
    operator =
      { key }:
      dependenciesOf key (builtins.attrNames (locked.${key}.dependencies or { } // locked.${key}.optionalDependencies or { }));
  };

  tarball =
    key:
    let
      name = lib.last (lib.splitString "node_modules/" key);
      inherit (locked.${key}) version integrity;
    in
    stdenvNoCC.mkDerivation {
      name = lib.strings.sanitizeDerivationName "${name}-${version}.tgz";
      nativeBuildInputs = [
        cacert
        nodejs
      ];
      buildCommand = ''
        export HOME=$TMPDIR NODE_EXTRA_CA_CERTS=$NIX_SSL_CERT_FILE
        npm pack --ignore-scripts ${lib.escapeShellArg "${name}@${version}"}
        mv ./*.tgz $out
      '';
      impureEnvVars = lib.fetchers.proxyImpureEnvVars ++ [ "npm_config_registry" ];
      outputHashMode = "flat";
      outputHash = integrity;
    };
in
lib.concatMapStrings (
  { key }:
  ''
    mkdir -p ${key}
    tar -xf ${tarball key} -C ${key} --strip-components=1
  ''
) needed
