/** Valid files that between them use the whole grammar. */
export const SAMPLES = [
  `{ lib, stdenv, zlib ? null, withZlib ? zlib != null, ... }@args:
let
  inherit (lib) optional; /* note */
  version = "1.\${toString 2}$\${x}\\"";
  a.b = 1; a = { c = .5e3; };
in
stdenv.mkDerivation (final: rec {
  inherit version; # why
  src = ./src/\${version}.tar;
  buildInputs = with args; [ a.b or c <nixpkgs/lib> ~/x ] ++ optional withZlib zlib;
  "quoted key".\${version} = https://example.org/a?b=c;
  script = ''
    echo ''\${HOME} ''' \${src} $out ''\\n
  '';
})
`,
  `a: b: assert a ? x.y -> !b || a < 1 && -a * 2 >= b / 3;
if a // { } == b then let { body = a; } else { c, d ? c, }: [ (a - 1) (c + d) ../up /abs a/b ]
`,
];

/** What a mutation inserts. */
export const FRAGMENTS = [
  ..."{}[]();:,.@?=!-+*/<>\"'$\\#~ \n\r",
  ..."'' ${ ... // ++ == -> /* */ or rec let in with inherit if a b version 1 0. ./ \xe9".split(" "),
];
