# A task for batch.nix: tells what some members of a set are, and where they are written. It forces no other member.
{ call, ... }:
let
  inherit (builtins) attrNames concatMap deepSeq filter head isAttrs tryEval unsafeGetAttrPos;

  orElse = fallback: value: if (tryEval (deepSeq value null)).success then value else fallback;
  isPackage = value: value.type or null == "derivation";

  definition =
    package:
    let
      arguments = package.override.__functionArgs or { };
    in
    map (orElse null) (
      [
        (package.meta.position or null)
        (if arguments == { } then null else unsafeGetAttrPos (head (attrNames arguments)) arguments)
      ]
      ++ map (name: unsafeGetAttrPos name package) [ "pname" "version" "src" "name" ]
    );

  describe =
    question: value:
    if isPackage value then
      if question.instantiate then
        { kind = "package"; inherit (value) drvPath; }
      else
        {
          kind = "package";
          definition = definition value;
          isUnavailable = orElse false (value.meta.broken or false || value.meta.unsupported or false);
        }
    else if value ? options && value ? config.system.build.toplevel then
      { kind = "system"; }
    else if isAttrs value then
      {
        kind = "set";
        members = if builtins.length (attrNames value) <= question.maxMembers then attrNames value else null;
      }
    else
      { kind = "other"; };

  enter =
    question: parent: name:
    let
      value = call (parent.${name} or { });
      isOpen = isAttrs value && (question.instantiate || !isPackage value);
    in
    if orElse false isOpen then value else { };
in
{
  answers =
    { question, ... }:
    root:
    let
      set = builtins.foldl' (enter question) (call root) question.parent;
    in
    if question.names == [ ] then
      [ { } (describe question set) ]
    else
      # The name goes first, so that an error which Nix cannot catch can be put down to it.
      concatMap (name: [
        { inherit name; binding = unsafeGetAttrPos name set; }
        (orElse { kind = "throws"; } (describe question set.${name}))
      ]) (filter (name: set ? ${name}) question.names);
  extras = _: [ ];
}
