# Reads `nixConfig` without getFlake, which would also lock and fetch the flake's inputs.
json:
let
  source = builtins.fromJSON json;
  tree = builtins.fetchTree (removeAttrs source [ "dir" ]);
in
(import "${tree}/${source.dir or "."}/flake.nix").nixConfig or { }
