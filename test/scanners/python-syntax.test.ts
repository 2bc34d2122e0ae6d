import fc from "fast-check";
import { expect, test } from "vitest";
import { evaluateMarker } from "../../src/formats/pep508.ts";
import { deadBlocks } from "../../src/scanners/python/branches.ts";
import { pytestOffers } from "../../src/scanners/python/pytest-plugin.ts";
import { skeletonOf } from "../../src/scanners/python/source.ts";
import { holds } from "../support/property.ts";

const deadImports = (text, minor = 13) =>
  deadBlocks(text, minor).flatMap(({ start, end }) => text.slice(start, end).match(/(?<=import )\w+/g) ?? []);

test("of a chain of version tests, only the arm that Python takes is alive", () => {
  const comparisons = { "<": (a, b) => a < b, ">=": (a, b) => a >= b, ">": (a, b) => a >= b, "<=": (a, b) => a < b };
  const arm = fc.tuple(fc.constantFrom(...Object.keys(comparisons)), fc.nat(16));
  holds(fc.array(arm, { minLength: 1, maxLength: 4 }), fc.nat(16), (arms, minor) => {
    const headers = arms.map(([sign, other], at) => `${at ? "elif" : "if"} sys.version_info ${sign} (3, ${other}):`);
    const text = [...headers, "else:"].map((header, at) => `${header}\n    import m${at}\n\n# a\n`).join("");
    const taken = [...arms.map(([sign, other]) => comparisons[sign](minor, other)), true].indexOf(true);
    const others = [...headers, ""].flatMap((_, at) => (at === taken ? [] : `m${at}`));
    expect(deadImports(`${text}import after`, minor)).toEqual(others);
  });
});

test.each([
  ["if t.TYPE_CHECKING: import a\nimport b", ["a"]],
  ["if not TYPE_CHECKING:\n\timport a\nelse:\n\timport b", ["b"]],
  ["if TYPE_CHECKING or DOCS:\n    import a", []],
  ["TYPE_CHECKING = True\nif TYPE_CHECKING:\n    import a", []],
  ["if sys.version_info[0] == 2:\n    import a", ["a"]],
  ["if sys.version_info[:2] == (3, 13):\n    import a\nelse:\n    import b", ["b"]],
  ["if sys.version_info < (3, 13, 2):\n    import a\nelse:\n    import b", []],
  ["if sys.version_info >= (3, 8) and fast:\n    import a\nelse:\n    import b", []],
  ["if not sys.version_info < (3,):\n    import a", []],
  ["from django import version_info\nif version_info < (3,):\n    import a", []],
  ["'''\nif TYPE_CHECKING:\n    import a\n'''", []],
  ["try:\n    import tomllib\nexcept ImportError:\n    import a\nelse:\n    import b", ["a"]],
  ["try:\n    from importlib.metadata import new\nexcept ImportError:\n    import a", []],
  ["if sys.version_info > (3,):\n    pass\nfor x in y:\n    pass\nelse:\n    import a", []],
])("dead imports of %j", (text, dead) => expect(deadImports(text)).toEqual(dead));

test("a marker on the full version is undecided within one release", () => {
  const outcome = (test) => evaluateMarker(`python_full_version ${test}`, { python_full_version: "3.11.*" });
  const tests = ["< '3.11'", "< '3.11.3'", "< '3.12'", "== '3.10.*'", "== '3.11.2'", "!= '3.12.0'"];
  expect(tests.map(outcome)).toEqual([false, undefined, true, false, undefined, true]);
});

function featuresOf(code) {
  const input = { matching: () => [{ file: "plugin.py", groups: ["plugin"] }], store: { readText: () => code } };
  return pytestOffers(input, "own = plugin", "entry_points.txt").map(({ name }) => name.replace("pytest ", ""));
}

test("a plugin offers what its code declares", () => {
  const code = `
MARK = "slow"
short = pytest.fixture(scope="class")(_short)
@pytest.fixture(name="db")
def _db(): pass
def pytest_addoption(parser):
    parser.addoption("-S", "--slow", dest="run_slow", help="--not-this")
    parser.addini("slow_limit", "")
def limit(item):
    return item.get_closest_marker(MARK)
def pytest_runtest_setup(item):
    limit(item)`;
  expect(featuresOf(code).join()).toBe(
    "plugin own,fixture short,fixture db,marker slow,option -S,option --slow,option --run-slow,setting slow_limit",
  );
});

test.each([
  "@pytest.fixture(autouse=True)\ndef reset(): pass",
  "@pytest.fixture(name=computed())\ndef any(): pass",
  "def pytest_collection_modifyitems(items):\n    shuffle(items)",
  "def pytest_collect_file(path, parent):\n    return parent.config.getoption('x')",
  "def pytest_configure(config):\n    start_display()",
  "def pytest_addoption(parser):\n    parser.addoption('--no-display')",
  "def pytest_configure(config):\n    config.option.mode = config.getini('mode') or 'auto'",
  "pytest_plugins = ['elsewhere']",
])("a plugin acts unasked with %j", (code) => {
  const passive = "@pytest.fixture\ndef one(): pass\n";
  expect(featuresOf(passive)).not.toContain("pytest");
  expect(featuresOf(passive + code)).toContain("pytest");
});

test("the skeleton of any text keeps its offsets, and holds no quote or comment", () => {
  const piece = fc.constantFrom('"', "'", '"""', "'''", "\\", "#", "\n", "a", " ");
  holds(fc.array(piece, { maxLength: 60 }), (pieces) => {
    const text = pieces.join("");
    expect(skeletonOf(text)).toHaveLength(text.length);
    expect(skeletonOf(text)).not.toMatch(/["'#]/);
  });
});
