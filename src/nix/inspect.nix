# A task for batch.nix: tells `fields` of the attribute `name` of a set. What is missing or throws gets no answer.
withoutTests: fields:
{ call, ... }:
let
  inherit (builtins) attrNames concatMap isAttrs;

  positionsIn = set: map (name: builtins.unsafeGetAttrPos name (if isAttrs set then set else { }));

  handles =
    it:
    if builtins.isList it then
      concatMap handles it
    else if it ? github then
      [ it.github ]
    else if !(it ? name) then
      [ ]
    # A name of one word would pass for somebody else's handle.
    else if builtins.match ".* .*" it.name == null then
      [ "${it.name} (no handle)" ]
    else
      [ it.name ];

  facts =
    { name ? null, flags ? null }:
    set:
    let
      parent = call set;
      plain = if name == null then parent else call (parent.${name} or null);
      value = if flags == null then plain else if plain ? override then plain.override flags else null;
      arguments = value.override.__functionArgs or { };
    in
    if value.type or null == "derivation" then
      {
        inherit (value) drvPath;
        name = value.name or null;
        maintainers = handles (value.meta.maintainers or [ ]);
        withoutTests = if value ? overrideAttrs then withoutTests value else { };
        position = value.meta.position or null;
        binding = positionsIn parent (if name == null then [ ] else [ name ]);
        argument = positionsIn arguments (if arguments == { } then [ ] else [ (builtins.head (attrNames arguments)) ]);
        attributes = positionsIn value [ "pname" "version" "src" "name" ];
      }
    else if isAttrs value && builtins.length (attrNames value) <= 300 then
      { members = attrNames value; }
    else
      { };

  wanted = builtins.listToAttrs (map (name: { inherit name; value = null; }) (builtins.fromJSON fields));
in
{
  answers =
    job: set:
    let
      all = builtins.intersectAttrs wanted (facts job.question set);
      main = removeAttrs all [ "maintainers" ];
      holds = value: (builtins.tryEval (builtins.deepSeq value null)).success;
      # They come last and apart, so that a maintainer who is not in the list costs nothing else.
      maintainers = if holds all then all else { };
    in
    if holds main && main != { } then [ main ] ++ (if all ? maintainers then [ maintainers ] else [ ]) else [ ];
  extras = _: [ ];
}
