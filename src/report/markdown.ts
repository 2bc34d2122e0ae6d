import manifest from "../../package.json" with { type: "json" };
import { formatBytes, formatNumber } from "../formats/numbers.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { type CheckReport, findingsOf, type PackageResult } from "../verdicts/results.ts";
import { type Change, changeOf, describeChange, hasChange, namesOf, titleOf, when } from "./markdown-change.ts";
import { code, MARKDOWN, prose } from "./markdown-text.ts";

const GITHUB_HANDLE = /^[a-z\d][a-z\d-]*$/i;
const MAX_CHANGELOG_LINES = 2;
/** Nixpkgs' CONTRIBUTING.md, "Changes causing mass rebuilds". */
const STAGING = [
  { from: 1000, advice: "so this should target `staging`" },
  { from: 500, advice: "so consider `staging`" },
];

function history({ inputs }: Change): string[] {
  const lines = inputs.flatMap(({ changelog = [], verdict }) => (verdict === "unused" ? changelog : []));
  const upstream = new Set(lines.map(({ place, text }) => `- Upstream's ${code(place)}: ${code(text)}`));
  const commits = new Map(
    inputs.flatMap(({ addedIn }) => (addedIn ? [[addedIn.commit, addedIn.subject] as const] : [])),
  );
  const shown = [...commits].map(
    ([commit, subject]) => `${/^[\da-f]+$/.test(commit) ? commit.slice(0, 12) : code(commit)} (${code(subject)})`,
  );
  return [...[...upstream].slice(0, MAX_CHANGELOG_LINES), ...when(shown.length > 0, `- Added in ${shown.join(", ")}.`)];
}

function gains({ result: { verification }, inputs }: Change): string[] {
  const { closureBytesSaved = 0, removed = [] } = verification ?? {};
  // The figure is of one build, without all of these.
  const isOfThisChange = removed.every((name) => inputs.some((input) => input.name === name));
  return when(
    closureBytesSaved > 0 && isOfThisChange,
    `The run-time closure shrinks by ${formatBytes(closureBytesSaved)}.`,
  );
}

function runs({ verification }: PackageResult): string[] {
  const all = [...(verification?.tests ?? []), ...(verification?.consumers ?? [])];
  return [true, false].flatMap((passed) => {
    const names = all.filter((run) => run.passed === passed).map(({ name }) => code(name));
    return when(names.length > 0, `${passed ? "Also built against it" : "**Failed**"}: ${names.join(", ")}.`);
  });
}

function review({ inputs }: Change, isCommitted: boolean): string {
  const propagated = inputs.filter(isPropagated);
  // What no longer waits for an input depends on the package, so this count errs low.
  const rebuilds = Math.max(0, ...inputs.map(({ saves }) => saves?.rebuilds ?? 0));
  const staging = STAGING.find(({ from }) => rebuilds >= from);
  return [
    `To review: ${code(isCommitted ? "nixpkgs-review rev HEAD" : "nixpkgs-review wip")}.`,
    ...when(propagated.length > 0, `A consumer may rely on ${namesOf(propagated, MARKDOWN)} being propagated.`),
    ...when(staging, `At least ${formatNumber(rebuilds)} packages rebuild, ${staging?.advice}.`),
  ].join(" ");
}

function renderPackage(result: PackageResult): string {
  const change = changeOf(result);
  const { edits, checks } = describeChange(change, MARKDOWN);
  const maintainers = (result.maintainers ?? []).map((name) => (GITHUB_HANDLE.test(name) ? `@${name}` : prose(name)));
  const fixes = [...change.inputs, change.strictDeps].flatMap((part) => part?.fix ?? []);
  const left = findingsOf(result).filter((input) => !change.inputs.includes(input));
  // Nixpkgs' policy on automation asks for this in the pull request, apart from the commit.
  const tool = `${fixes.some(({ edited }) => edited) ? "Found and edited" : "Found"} with ${manifest.name} ${manifest.version}.`;
  const blocks = [
    [titleOf([change], MARKDOWN)],
    [...edits.map((edit) => `- ${edit}`), ...history(change)],
    [
      [...checks, ...gains(change), ...runs(result)].join(" "),
      review(
        change,
        fixes.some(({ commit }) => commit),
      ),
    ],
    [
      [
        tool,
        ...when(left.length > 0, `It also reports ${namesOf(left, MARKDOWN)}, left as it is.`),
        ...when(maintainers.length > 0, `Maintainers: ${maintainers.join(", ")}`),
      ].join(" "),
    ],
  ];
  return blocks.map((lines) => `${lines.join("\n")}\n`).join("\n");
}

/** `--format markdown`: for each package with findings, a title and a description, with a rule between packages. */
export function* renderMarkdown({ packages }: CheckReport): Iterable<string> {
  let separator = "";
  for (const result of packages) {
    if (!hasChange(changeOf(result))) continue;
    yield separator + renderPackage(result);
    separator = "\n---\n\n";
  }
}
