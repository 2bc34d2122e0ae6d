# The check of a package, as a derivation. docs/ci.md describes its arguments.
checker:
let
  inherit (builtins)
    concatMap
    isAttrs
    isList
    substring
    ;

  # Every string in a derivation's attributes. Between them they carry all that it depends on.
  textsOf =
    value:
    if isList value then
      concatMap textsOf value
    else if builtins.isString value || builtins.isPath value || value ? outPath || value ? __toString then
      [ "${value}" ]
    else if isAttrs value then
      concatMap textsOf (builtins.attrValues value)
    else
      [ ];

  # Before the build, Nix puts the path of a content-addressed output in place of its placeholder.
  # The key lacks the slash, and so stays as it is.
  placeholdersIn =
    text:
    builtins.listToAttrs (
      map (found: {
        name = substring 1 52 (builtins.head found);
        value = builtins.head found;
      }) (builtins.filter isList (builtins.split "(/[0-9a-z]{52})" text))
    );

  inputsWithoutTests =
    package:
    let
      lists = builtins.mapAttrs (_: map builtins.unsafeDiscardStringContext) (
        import ../src/nix/inputs-without-tests.nix package
      );
      attempt = builtins.tryEval (builtins.deepSeq lists lists);
    in
    if package ? overrideAttrs && attempt.success then attempt.value else { };

  # These releases refuse the attribute as experimental, and earlier ones pass over it.
  refusesDiscarding = builtins.match "2\\.1[4-7]([^0-9].*)?" builtins.nixVersion != null;

  check =
    {
      package,
      config ? null,
      baseline ? null,
      fail ? true,
    }:
    let
      plain =
        if package ? drvAttrs && (derivation package.drvAttrs).drvPath == package.drvPath then
          derivation package.drvAttrs
        else
          throw "checkDeps: give it a package as mkDerivation returns it, with its drvAttrs";
      outputs = map (output: output.outPath) plain.all;
      text = toString (outputs ++ concatMap textsOf (builtins.attrValues package.drvAttrs));
    in
    derivation {
      name = "${plain.name}-check-deps";
      inherit (checker) system;
      builder = "${checker}/libexec/nix-check-deps/in-build";
      __structuredAttrs = true;

      request = {
        # With its output dependency, a .drv would have everything built, down to the bootstrap tools.
        drvPath = builtins.unsafeDiscardOutputDependency plain.drvPath;
        placeholders = placeholdersIn text;
        inputsWithoutTests = inputsWithoutTests package;
        inherit config baseline fail;
      };
      # An empty string that depends on the package's outputs, inputs and sources.
      dependencies = substring 0 0 text;
      exportReferencesGraph.closure = outputs;

      # The report names .drv files and build tools. A cache should not have to take them along.
      ${if refusesDiscarding then null else "unsafeDiscardReferences"}.out = true;
    };
in
given: check (if given.type or null == "derivation" then { package = given; } else given)
