import { expect, test } from "vitest";
import { Document } from "../../src/evidence/document.ts";
import { searchText } from "../../src/reading/mentions.ts";
import { Vocabulary } from "../../src/reading/vocabulary.ts";

const offers = [
  { kind: "program", name: "gperf" },
  { kind: "program", name: "which" },
  { kind: "program", name: "m4" },
  { kind: "pkgConfig", name: "libcap" },
  { kind: "library", name: "l", spellings: ["-ll", "libl", "l"] },
  { kind: "header", name: "acl.h" },
  { kind: "library", name: "event", spellings: ["-levent", "libevent", "event"] },
  { kind: "pythonModule", name: "yaml" },
];
const vocabulary = new Vocabulary([{ offers }]);

function mentions(path, text, origin = "source") {
  const names = [];
  const sink = { wants: () => true, need: ({ name }) => names.push(name) };
  searchText(new Document(text, { path, label: path, origin, stage: "build", firstLine: 1 }, sink), vocabulary);
  return [...new Set(names)];
}

test.each([
  ["run.sh", "sed 's/ #.*//' in | gperf", "gperf"],
  ["run.sh", "${GPERF:-gperf} keys", "gperf"],
  ["run.sh", 'gperf keys || echo "could not make the table for you"', "gperf"],
  ["run.sh", "x=$(which cc)", "which"],
  ["rules", "\t@-gperf $<", "gperf"],
  ["a.py", "command = ['gperf', 'keys']", "gperf"],
  ["a.py", 'def f():\n    """\n    >>> import yaml\n    """', "yaml"],
  ["a.go", "//go:generate gperf keys", "gperf"],
  ["a.c", 'const char *s = R"(\n gperf keys )";', "gperf"],
  ["a.rs", 'let s = "set -e\n  gperf keys";', "gperf"],
  ["a.pl", "print qx{gperf keys};", "gperf"],
  ["gen.awk", 'print "#include <acl.h>"', "acl.h"],
  ["build.zig", 'exe.linkSystemLibrary("event");', "event"],
  ["run.sh", "apt-get install -y cc; gperf keys", "gperf"],
  ["run.sh", "apk add cc\ngperf keys", "gperf"],
  ["a.c", "#define CONFIG <acl.h>", "acl.h"],
  ["run.sh", "echo 'a\n# b' | gperf", "gperf"],
  ["Makefile", "\t$(M4) page.m4", "m4"],
  ["Makefile", "\tmkdir out && m4 page.m4", "m4"],
  ["run.sh", "pkg-config libca$end", "libcap"],
  ["configure.ac", "AC_PATH_PROG(FINDER, which\n)", "which"],
  ["build.zig", 'exe.linkSystemLibrary("l");', "l"],
  ["flags", "-Wl,-levent", "event"],
])("%s: %s", (path, text, name) => expect(mentions(path, text)).toEqual([name]));

test.each([
  ["run.sh", "true # then gperf"],
  ["run.sh", "echo Choose which of the files to keep"],
  ["run.sh", "./configure --without-gperf"],
  ["run.sh", `/nix/store/${"0".repeat(32)}-gperf-3/bin/gperf keys`],
  ["a.c", "int gperf; /* gperf\n * keys */"],
  ["a.c", '#include <sys/acl.h>\nconst char *key = "event";'],
  ["a.py", "yaml = config.yaml  # import yaml"],
  ["a.py", "from formats import yaml"],
  ["a.py", 'def f():\n    """Runs\n    gperf\n    """'],
  ["a.pl", "my $gperf;\n\n=pod\n\ngperf\n\n=cut"],
  ["run.sh", "sudo apt-get -q install -y bison \\\n  gperf which"],
  ["a.c", "#define HASH(x) gperf(x)"],
  ["a.m4", "dnl gperf"],
  ["Makefile", "configure: aclocal.m4\n\tmkdir -p m4"],
  ["Makefile", "IMPORTS = libc$(VARIANT)"],
  ["manual.xml", "Sets the mode of <arg>PATH</arg>, which\nmust exist."],
  ["link.sh", '[ "$link" = "L" ]'],
  ["notes", "See https://example.org/gperf"],
])("%s: nothing in %s", (path, text) => expect(mentions(path, text)).toEqual([]));

test.each([
  ["run.sh", "gper$suffix keys"],
  ["run.sh", "x; gper${suffix} keys"],
  ["a.py", 'subprocess.run(["gper%s" % end])'],
  ["a.py", 'subprocess.run(["gper" + end])'],
  ["a.py", 'subprocess.run([f"gper{end}"])'],
  ["a.py", 'if name.startswith("gper"): run(name)'],
])("%s: a computed name in %s", (path, text) => expect(mentions(path, text)).toEqual(["gperf"]));

test.each([
  ["a.py", "run('gper' + end)", ["gperf"]],
  ["a.py", "name = 'Gper' + end", []],
  ["tool.sh", "$M4 page", ["m4"]],
  ["table.pm", "up=\\M4:", []],
])("in an input's %s, %s names %j", (path, text, names) => expect(mentions(path, text, "input")).toEqual(names));
