# The derivations under a package's passthru.tests, by attribute path. One that throws has a null drvPath.
package:
let
  maxDepth = 3;
  find =
    depth: name: value:
    let
      isDerivation = value.type or null == "derivation";
      probe = builtins.tryEval (if isDerivation then value.drvPath else null);
      below = key: find (depth + 1) "${name}.${key}";
    in
    if !probe.success || isDerivation then
      [ { inherit name; drvPath = if probe.success then probe.value else null; } ]
    else if depth == maxDepth then
      [ ]
    else if builtins.isAttrs value then
      builtins.concatLists (builtins.attrValues (builtins.mapAttrs below value))
    else if builtins.isList value then
      builtins.concatLists (builtins.genList (i: below (toString i) (builtins.elemAt value i)) (builtins.length value))
    else
      [ ];
in
find 0 "tests" package.passthru.tests or package.tests or { }
