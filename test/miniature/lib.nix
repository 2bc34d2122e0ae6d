rec {
  optionals = condition: list: if condition then list else [ ];
  optional = condition: item: optionals condition [ item ];
  genAttrs = names: f: builtins.listToAttrs (map (name: { inherit name; value = f name; }) names);
  mapLines = f: set: builtins.concatStringsSep "\n" (builtins.attrValues (builtins.mapAttrs f set));
  makeBinPath = packages: builtins.concatStringsSep ":" (map (package: "${package}/bin") packages);

  hostProgram =
    path: name:
    let
      folders = builtins.filter (it: builtins.isString it && builtins.match "/.*" it != null) (builtins.split ":" path);
      found = builtins.filter builtins.pathExists (map (folder: "${folder}/${name}") folders);
    in
    if found == [ ] then throw "${name} is not installed" else builtins.head found;

  callPackageWith =
    scope: file: args:
    let
      f = if builtins.isFunction file then file else import file;
    in
    f (builtins.intersectAttrs (builtins.functionArgs f) scope // args)
    // { override = more: callPackageWith scope file (args // more); };
}
