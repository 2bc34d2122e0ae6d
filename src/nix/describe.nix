# Describes derivations: `describe` one that is at hand, and the task of batch.nix those that are inputs.
runtimeOnly:
{ pieces, ... }:
let
  inherit (builtins) concatLists concatMap concatStringsSep isAttrs isList isString;

  orElse =
    fallback: value:
    let
      tried = builtins.tryEval (builtins.deepSeq value value);
    in
    if tried.success then tried.value else fallback;
  textOr = fallback: value: orElse fallback (if isString value then value else fallback);
  pathOf = package: textOr null (package.outPath or null);
  drvPathOf = package: textOr null (package.drvPath or null);

  derivationsIn =
    path: value:
    if isList value then
      concatLists (
        builtins.genList (i: derivationsIn (path ++ [ (toString i) ]) (builtins.elemAt value i)) (builtins.length value)
      )
    else if value.type or null == "derivation" then
      [ { inherit path value; } ]
    else if isAttrs value && !(value ? outPath || value ? __toString) then
      derivationsInSet path value
    else
      [ ];
  derivationsInSet = path: set: concatMap (name: derivationsIn (path ++ [ name ]) set.${name}) (builtins.attrNames set);

  runtimeLists = {
    buildInputs = null;
    propagatedBuildInputs = null;
  };
  inputsOf =
    package:
    let
      attrs = package.drvAttrs or { };
    in
    if attrs.outputHash or null != null then
      [ ]
    else
      derivationsInSet [ ] (if runtimeOnly then builtins.intersectAttrs runtimeLists attrs else attrs);

  licenseOf = license: {
    spdx_id = textOr null (license.spdxId or null);
    full_name = textOr "" (license.fullName or license.shortName or license);
  };
  # Nixpkgs' lib/licenses/operators.nix builds licences out of others with AND, OR, WITH and PLUS.
  operandsOf =
    license:
    if isList license then
      license
    else
      license.licenses or (map (name: license.${name}) (builtins.filter (name: license ? ${name}) [ "license" "exception" ]));
  isSimple = license: !isList license && !license ? operator;
  simpleLicensesIn = license: if isSimple license then [ license ] else concatMap simpleLicensesIn (operandsOf license);
  expressionOf =
    license:
    let
      operator = license.operator or "AND";
      operand = part: if isSimple part || part.operator or null == "+" then expressionOf part else "(${expressionOf part})";
      operands = operandsOf license;
      name = textOr "unknown" (license.shortName or license.fullName or license);
      words = builtins.filter isString (builtins.split "[^A-Za-z0-9.]+" name);
    in
    if isSimple license then
      textOr "LicenseRef-nixos-${concatStringsSep "-" words}" (license.spdxId or null)
    else if operator == "+" then
      "${operand license.license}+"
    else if builtins.length operands == 1 then
      expressionOf (builtins.head operands)
    else
      concatStringsSep " ${operator} " (map operand operands);
  hasOperator = license: if isList license then builtins.any hasOperator license else license ? operator;

  metadataOf =
    package:
    let
      homepage = package.meta.homepage or "";
      license = package.meta.license or null;
    in
    {
      description = textOr "" (package.meta.description or "");
      pname = textOr "" (package.pname or "");
      version = textOr "" (package.version or "");
      broken = orElse false (package.meta.broken or false == true);
      homepage = textOr "" (if isList homepage && homepage != [ ] then builtins.head homepage else homepage);
      licenses = orElse null (if license == null then null else map licenseOf (simpleLicensesIn license));
      licenseExpression = orElse null (if hasOperator license then expressionOf license else null);
    };
  sourceOf =
    package:
    let
      git_repo_url = textOr null (package.src.gitRepoUrl or null);
      rev = textOr (textOr null (package.src.tag or null)) (package.src.rev or null);
    in
    if git_repo_url == null || rev == null then null else { inherit git_repo_url rev; };

  # The metadata is last and apart, so that the derivation keeps its place in the graph when that fails.
  describe =
    package:
    map (inputs: { inherit inputs; }) (
      pieces (
        map (input: {
          inherit (input) path;
          drvPath = drvPathOf input.value;
          outputPath = pathOf input.value;
        }) (inputsOf package)
      )
    )
    ++ [
      {
        identity = rec {
          name = textOr "" (package.name or "");
          parsedName = builtins.parseDrvName name;
          drvPath = drvPathOf package;
          outputPath = pathOf package;
          namesOutputs = package ? outputs;
          outputs =
            if namesOutputs then
              map (name: {
                inherit name;
                drvPath = drvPathOf (package.${name} or { });
                output_path = pathOf (package.${name} or { });
              }) package.outputs
            else
              [
                {
                  name = package.outputName or "out";
                  inherit drvPath;
                  output_path = outputPath;
                }
              ];
        };
      }
      {
        metadata = metadataOf package;
        src = sourceOf package;
      }
    ];

  # Two derivations can have one output path, as when they fetch the same file from two places.
  keyed = package: {
    key = builtins.unsafeDiscardStringContext "${toString (drvPathOf package)} ${toString (pathOf package)}";
    inherit package;
  };
  keyedInputsOf = package: map (input: keyed input.value) (inputsOf package);
in
{
  inherit describe;
  answers = _: describe;
  # Nix has evaluated these anyway. Each comes after a derivation that has it as an input.
  extras =
    packages:
    map (item: describe item.package) (
      builtins.genericClosure {
        startSet = concatMap keyedInputsOf packages;
        operator = item: keyedInputsOf item.package;
      }
    );
}
