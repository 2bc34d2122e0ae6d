# A task for batch.nix: tells `fields` of the attribute `name` of a set. What is missing or throws gets no answer.
withoutTests: fields:
{ call, ... }:
let
  inherit (builtins) attrNames concatMap isAttrs;

  positionsIn = set: map (name: builtins.unsafeGetAttrPos name (if isAttrs set then set else { }));

  # `file:line`, as `meta.position` has it.
  parsePosition =
    text:
    let
      parts = if builtins.isString text then builtins.match "(.*):([1-9][0-9]{0,8})" text else null;
    in
    if parts == null then [ ] else [ { file = builtins.head parts; line = builtins.fromJSON (builtins.elemAt parts 1); } ];

  # An override that is handed on with `inherit` shows only in the places of its lists.
  listPositions =
    package:
    let
      lists = [ "nativeBuildInputs" "buildInputs" "propagatedBuildInputs" "nativeCheckInputs" "checkInputs" ];
      probe = package.overrideAttrs (old: { passthru = old.passthru or { } // { listPositions = positionsIn old lists; }; });
      attempt = builtins.tryEval (probe.listPositions or [ ]);
    in
    if package ? overrideAttrs && attempt.success then attempt.value else [ ];

  # `read` of each Nix file under a store path that some marks are in. With lazy trees, only this process can read them.
  byStoreFile =
    read: marks:
    builtins.listToAttrs (
      concatMap (
        mark:
        let
          file = builtins.unsafeDiscardStringContext mark.file;
          owner = builtins.match "(/.*/[0-9a-z]{32}-[^/]+)/.*[.]nix" file;
          isReadable = mark != null && owner != null && builtins.pathExists file;
        in
        if isReadable then [ { name = file; value = read file (builtins.head owner); } ] else [ ]
      ) (concatMap (list: list) (builtins.attrValues marks))
    );
  hashOf = file: if builtins.pathExists file then builtins.hashFile "sha256" file else null;
  fingerprintOf = file: owner: { file = hashOf file; flake = hashOf "${owner}/flake.nix"; };
  # An answer is one line, and the reader drops very long ones.
  textOf = file: _: let text = builtins.readFile file; in if builtins.stringLength text < 65536 then text else null;

  isLike = stems: name: builtins.any (stem: builtins.match "${stem}([-_0-9A-Z].*)?" name != null) stems;
  atMost = count: list: if builtins.length list <= count then list else [ ];

  handles =
    person:
    if builtins.isList person then
      concatMap handles person
    else if person ? github then
      [ person.github ]
    else if !(person ? name) then
      [ ]
    # A name of one word would pass for somebody else's handle.
    else if builtins.match ".* .*" person.name == null then
      [ "${person.name} (no handle)" ]
    else
      [ person.name ];

  facts =
    { name ? null, flags ? null, stems ? null }:
    set:
    let
      parent = call set;
      plain = if name == null then parent else call (parent.${name} or null);
      value = if flags == null then plain else if plain ? override then plain.override flags else null;
      arguments = value.override.__functionArgs or { };
      marks = {
        position = parsePosition (value.meta.position or null);
        binding = positionsIn parent (if name == null then [ ] else [ name ]);
        argument = positionsIn arguments (if arguments == { } then [ ] else [ (builtins.head (attrNames arguments)) ]);
        attributes = positionsIn value [ "pname" "version" "src" "name" ];
        lists = listPositions value;
      };
    in
    if value.type or null == "derivation" then
      marks
      // {
        inherit (value) drvPath;
        name = value.name or null;
        maintainers = handles (value.meta.maintainers or [ ]);
        withoutTests = if value ? overrideAttrs then withoutTests value else { };
        fingerprints = byStoreFile fingerprintOf marks;
        texts = builtins.attrValues (byStoreFile textOf marks);
        members = atMost 60 (attrNames (value.passthru or { }));
      }
    else if isAttrs value then
      { members = if stems == null then atMost 300 (attrNames value) else atMost 40 (builtins.filter (isLike stems) (attrNames value)); }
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
