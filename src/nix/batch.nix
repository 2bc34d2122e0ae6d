# Evaluates many attributes in one process. Answers leave through traces, so that they outlive a crash.
# The task gives `answers` for a job's value, and `extras`: more lists of answers, reached from all the values.
request: task: call: root:
let
  inherit (builtins) concatMap elemAt foldl' fromJSON genList length seq toJSON tryEval;
  inherit (fromJSON request) mark jobs;

  # The reader strips terminal sequences, and JSON leaves one character that starts them unescaped.
  escape = builtins.replaceStrings [ (fromJSON ''"\u009b"'') ] [ "\\u009b" ];
  say = event: message: builtins.trace "${mark}${escape (toJSON (message // { inherit event; }))}" null;

  # A list of one value, or of none where the path leads nowhere.
  select = foldl' (found: key: concatMap (parent: child key (call parent)) found) [ root ];
  child =
    key: parent:
    if builtins.isList parent && builtins.match "0|[1-9][0-9]{0,8}" key != null then
      if fromJSON key < length parent then [ (elemAt parent (fromJSON key)) ] else [ ]
    else if parent ? ${key} then
      [ parent.${key} ]
    else
      [ ];

  # An answer is one line, and the reader drops very long ones.
  pieces =
    list:
    let
      size = 200;
      smaller = a: b: if a < b then a else b;
      piece = start: genList (i: elemAt list (start + i)) (smaller size (length list - start));
    in
    genList (i: piece (i * size)) ((length list + size - 1) / size);

  inherit (task { inherit call pieces; }) answers extras;

  # Says the answers in order, and gives false if one throws.
  tell =
    id: list:
    let
      sayAll = foldl' (_: answer: say "answer" { inherit answer; }) null list;
      inherit (tryEval (seq (say "begin" { inherit id; }) sayAll)) success;
      count = length list;
    in
    seq (if success then say "done" { inherit id count; } else say "threw" { }) success;

  attempt = id: rec {
    job = elemAt jobs id;
    found = select job.path;
    list = concatMap (answers job) found;
    succeeds = tell id list;
    label = "${mark}${toString id}";
    # tryEval hides the message, so what threw is evaluated once more.
    again = if succeeds then null else seq (say "again" { inherit id; }) (seq (toJSON list) null);
  };
  attempts = genList attempt (length jobs);
  values = concatMap (it: if it.succeeds then it.found else [ ]) attempts;
in
# Recent versions of Nix print an error in place of the element that raised it, and go on. Older ones stop,
# so what is sure to fail comes last.
seq root (
  concatMap (it: [ it.label it.succeeds ]) attempts
  ++ [ mark (seq (say "extras" { }) (map (tell null) (extras values))) ]
  ++ concatMap (it: [ it.label it.again ]) attempts
  ++ [ mark ]
)
