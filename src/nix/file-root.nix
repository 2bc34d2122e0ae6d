# Opens a file as `nix --file` does. Nix fills `args` from the user's --arg flags.
file: evaluate:
{ ... }@args:
let
  matches = pattern: text: builtins.match pattern text != null;
  location =
    if matches "<.*>" file then
      builtins.findFile builtins.nixPath (builtins.head (builtins.match "<(.*)>" file))
    else if matches "flake:.*" file then
      (builtins.getFlake file).outPath
    else if matches "/.*" file then
      /. + file
    else
      builtins.fetchTarball file;

  # Only toXML tells whether a function takes a set, and whether it has `...`.
  call =
    value:
    if !builtins.isFunction value || !matches ".*<attrspat.*" (builtins.toXML value) then
      value
    else if matches ".*<attrspat[^>]* ellipsis=.*" (builtins.toXML value) then
      value args
    else
      value (builtins.intersectAttrs (builtins.functionArgs value) args);

  open = value: if value ? __functor then open (value.__functor value) else call value;
in
{
  result = evaluate call (open (import location));
}
