# Tells a package from a set of packages. `details` adds answers about a package.
details:
{ call, pieces }@tools:
{
  answers =
    job: given:
    let
      isStart = job.isStart or false;
      value = if isStart then call given else given;
      members = names: [ { kind = "set"; } ] ++ map (members: { inherit members; }) (pieces names);
    in
    if value.type or null == "derivation" then
      [
        {
          kind = "package";
          inherit (value) drvPath;
        }
      ]
      ++ details tools value
    else if builtins.isAttrs value && (isStart || value.recurseForDerivations or false == true) then
      members (builtins.attrNames (removeAttrs value [ "recurseForDerivations" ]))
    else if builtins.isList value && isStart then
      members (builtins.genList toString (builtins.length value))
    else
      [ { kind = builtins.typeOf value; } ];
  extras = _: [ ];
}
