# Evaluates many attributes in one process. Answers leave through traces, so that they outlive a crash.
request: task: call: root:
let
  inherit (builtins) concatMap elemAt foldl' isList length seq toJSON;
  inherit (builtins.fromJSON request) mark jobs;

  say = message: builtins.trace "${mark}${toJSON message}" null;

  # A list of one value, or of none where the path leads nowhere.
  select = foldl' (found: key: concatMap (parent: child key (call parent)) found) [ root ];
  child =
    key: parent:
    if isList parent && builtins.match "0|[1-9][0-9]{0,8}" key != null then
      if builtins.fromJSON key < length parent then [ (elemAt parent (builtins.fromJSON key)) ] else [ ]
    else if parent ? ${key} then
      [ parent.${key} ]
    else
      [ ];

  # A trace is one line, and long lines are cut.
  pieces =
    list:
    let
      size = 200;
      piece = start: builtins.genList (i: elemAt list (start + i)) (smaller size (length list - start));
      smaller = a: b: if a < b then a else b;
    in
    builtins.genList (i: piece (i * size)) ((length list + size - 1) / size);

  inherit (task { inherit call pieces; }) answers extras;

  tell =
    id: list:
    foldl' (_: answer: say { inherit id answer; }) null list;

  attempt = id: rec {
    job = elemAt jobs id;
    found = select job.path;
    list = concatMap (answers job) found;
    begin = event: say { inherit id event; };
    succeeds = (builtins.tryEval (seq (begin "begin") (tell id list))).success;
    first = [
      "${mark}${toString id}"
      (say {
        inherit id;
        event = if succeeds then "done" else "threw";
      })
    ];
    # tryEval hides the message, so what threw is evaluated again, last of all.
    again = [
      "${mark}${toString id}"
      (if succeeds then null else seq (begin "again") (builtins.deepSeq (toJSON list) null))
    ];
  };
  attempts = builtins.genList attempt (length jobs);

  tellExtra =
    list:
    (builtins.tryEval (
      foldl' (_: step: step) null [
        (say { event = "begin"; })
        (tell null list)
        (say { event = "done"; })
      ]
    )).success;
in
# Recent versions of Nix print an error in place of the element that raised it, and go on. Older ones stop.
seq root (
  concatMap (it: it.first) attempts
  ++ [
    mark
    (seq (say { event = "extras"; }) (
      map tellExtra (extras (concatMap (it: if it.succeeds then it.found else [ ]) attempts))
    ))
  ]
  ++ concatMap (it: it.again) attempts
  ++ [ mark ]
)
