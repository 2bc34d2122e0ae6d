# Writes changed copies of derivations, from what their .drv files hold. See variant.ts for a request's fields.
let
  inherit (builtins) attrNames attrValues concatMap mapAttrs;

  # `rebuilt` maps the derivations that have a changed copy to that copy.
  write =
    rebuilt: recipe:
    let
      plain = builtins.unsafeDiscardStringContext;
      moved = attrNames (builtins.intersectAttrs rebuilt recipe.inputDrvs);
      rewrite = builtins.replaceStrings (concatMap (drv: attrValues recipe.inputDrvs.${drv}) moved) (
        concatMap (drv: map (output: plain rebuilt.${drv}.${output}) (attrNames recipe.inputDrvs.${drv})) moved
      );
      context = builtins.listToAttrs (
        map (drv: {
          name = plain rebuilt.${drv}.drvPath or drv;
          value.outputs = attrNames recipe.inputDrvs.${drv};
        }) (attrNames recipe.inputDrvs)
      );
      sources = builtins.foldl' (all: path: all // { ${path}.path = true; }) { } recipe.inputSrcs;
      env = mapAttrs (_: rewrite) recipe.env;
      attrs =
        if env ? __json then
          builtins.fromJSON env.__json // { __structuredAttrs = true; }
        else
          # Nix wrote the attribute's `false` as an empty string.
          env // (if env ? __structuredAttrs then { __structuredAttrs = false; } else { });
    in
    builtins.derivationStrict (
      attrs
      // recipe.changes
      // {
        args = map rewrite recipe.args;
        builder = builtins.appendContext (builtins.appendContext (rewrite recipe.builder) context) sources;
      }
      // (if recipe.isContentAddressed then { __contentAddressed = true; } else { })
    );

  answer =
    { original, changed }:
    let
      rebuilt = mapAttrs (_: write rebuilt) changed;
    in
    {
      original = (write { } original).drvPath;
      changed = mapAttrs (_: copy: copy.drvPath) rebuilt;
    };
in
map answer
