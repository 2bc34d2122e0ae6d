import { count, formatBytes } from "../formats/numbers.ts";
import { showAttributePath } from "../nix/attribute-path.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { parseInstallable, startsWithSystem } from "../nix/installable.ts";
import { type CheckReport, findingsOf, type InputResult, type PackageResult } from "../verdicts/results.ts";
import { code, prose } from "./markdown-text.ts";

const MAX_EVIDENCE = 4;
const VERIFY_KINDS = ["proof", "refutation", "inconclusive"];
const GITHUB_HANDLE = /^[a-z\d][a-z\d-]*$/i;

const isProved = ({ evidence }: InputResult) => evidence.some((it) => it.kind === "proof");
const namesOf = (inputs: { name: string }[]) => [...new Set(inputs.map((it) => code(it.name)))].join(", ");
const when = (condition: unknown, line: string) => (condition ? [line] : []);

/** Nixpkgs' CI builds the attribute that a commit title starts with. */
function attributeName({ attribute, name }: PackageResult): string {
  try {
    const { flake, path } = attribute ? parseInstallable(attribute) : { flake: undefined, path: [] };
    const shown = showAttributePath(flake !== undefined && startsWithSystem(path) ? path.slice(2) : path);
    return shown === "" || shown === "default" ? name : shown;
  } catch {
    // A stored report may hold any text.
    return name;
  }
}

function titleOf(result: PackageResult, changes: InputResult[]): string {
  const verdicts = new Set(changes.map((it) => it.verdict));
  const noun = new Set(changes.map((it) => it.name)).size === 1 ? "dependency" : "dependencies";
  const actions: Record<string, string> = {
    unused: `drop unused ${noun}`,
    overlinked: `drop overlinked ${noun}`,
    misplaced: `move misplaced ${noun}`,
    carrier: `replace indirect ${noun}`,
  };
  const action = verdicts.size === 1 ? actions[changes[0]?.verdict ?? ""] : undefined;
  const name = attributeName(result);
  return `${/^\w/.test(name) && !/\s/.test(name) ? prose(name) : code(name)}: ${action ?? "clean up dependencies"}`;
}

function actionOf({ name, verdict, moveTo, replaceWith = [], ...input }: InputResult): string {
  const list = input.writtenIn ?? input.list;
  if (verdict === "misplaced") return `Move ${code(name)} from ${code(list)} to ${code(moveTo ?? "")}`;
  if (verdict === "carrier") return `Replace ${code(name)} with ${replaceWith.map(code).join(", ")} in ${code(list)}`;
  return verdict === "overlinked" ? `Stop linking ${code(name)}` : `Remove ${code(name)} from ${code(list)}`;
}

function describeChange(input: InputResult): string[] {
  const { position, evidence, addedIn, changelog = [] } = input;
  const proofs = evidence.filter((it) => VERIFY_KINDS.includes(it.kind));
  const facts = evidence.filter((it) => !proofs.includes(it)).slice(0, MAX_EVIDENCE);
  const commit = addedIn && (/^[\da-f]+$/.test(addedIn.commit) ? addedIn.commit.slice(0, 12) : code(addedIn.commit));
  return [
    `- ${actionOf(input)}${position ? ` (${code(`${position.file}:${position.line}`)})` : ""}.`,
    ...facts.map(({ place, detail }) => `  - Evidence: ${prose(`${place} ${detail}`)}`),
    ...proofs.map(
      ({ kind, place, detail }) => `  - ${kind === "proof" ? "Proof" : "No proof"}: ${prose(`${place} ${detail}`)}`,
    ),
    ...(addedIn ? [`  - Added in ${commit} (${prose(addedIn.date)}): ${code(addedIn.subject)}`] : []),
    ...changelog.map(({ place, text }) => `  - Upstream's ${code(place)}: ${code(text)}`),
  ];
}

function describeRuns(noun: string, runs: { name: string; passed: boolean }[]): string[] {
  const outcomes = runs.map(({ name, passed }) => `${code(name)} ${passed ? "passed" : "**failed**"}`);
  return when(runs.length > 0, `- ${noun}: ${outcomes.join(", ")}.`);
}

function describeVerification({ verification }: PackageResult, changes: InputResult[]): string[] {
  if (!verification) return ["- The package was not rebuilt without these inputs."];
  const { reproducible, closureBytesSaved, tests, consumers } = verification;
  const proved = changes.filter(isProved);
  return [
    proved.length > 0
      ? `- Rebuilt without ${namesOf(proved)}: the outputs are the same.`
      : "- No rebuild proves these changes.",
    ...when(
      reproducible === false,
      "- The package is not reproducible, so equal file lists, references and symbols are no proof.",
    ),
    ...(closureBytesSaved === undefined ? [] : [`- Closure size saved: ${formatBytes(closureBytesSaved)}.`]),
    ...describeRuns("Tests", tests),
    ...describeRuns("Consumers", consumers),
  ];
}

function describeSavings(changes: InputResult[]): string[] {
  return changes.flatMap(({ name, saves }) =>
    saves && (saves.derivations > 0 || saves.bytes > 0)
      ? [
          `- Without ${code(name)}, the build takes ${count(saves.derivations, "derivation")} and ${formatBytes(saves.bytes)} less.`,
        ]
      : [],
  );
}

function checklist(result: PackageResult, changes: InputResult[]): string[] {
  const { tests = [], consumers = [] } = result.verification ?? {};
  const unedited = changes.filter((it) => !it.fix);
  const unproved = changes.filter((it) => !isProved(it));
  const propagated = changes.filter(isPropagated);
  const failed = [...tests, ...consumers].filter((it) => !it.passed);
  const doubtful = result.inputs.filter((it) => it.verdict === "doubtful" && !it.suppressed);
  return [
    ...when(unedited.length > 0, `Make the edit for ${namesOf(unedited)}.`),
    ...findingsOf(result).flatMap((it) =>
      when(it.fix?.edited === false, `${actionOf(it)} by hand, if it is right: ${prose(it.fix?.reason ?? "")}.`),
    ),
    ...when(failed.length > 0, `Find out why ${namesOf(failed)} failed.`),
    ...when(unproved.length > 0, `Build the package after the change to ${namesOf(unproved)}.`),
    ...when(tests.length === 0, "Build `passthru.tests`, if the package has any."),
    ...when(
      propagated.length > 0,
      `Rebuild the ${consumers.length > 0 ? "other " : ""}packages that depend on it: one may rely on ${namesOf(propagated)} being propagated.`,
    ),
    ...when(
      changes.some((it) => it.verdict === "misplaced"),
      "Cross-compile it, as that is where the lists differ.",
    ),
    ...when(
      doubtful.length > 0,
      `Decide on ${namesOf(doubtful)}: the source can use each, but the output shows no trace.`,
    ),
    "Build it on the other platforms that it supports.",
    "Try the installed programs or libraries.",
  ].map((line) => `- [ ] ${line}`);
}

function renderPackage(result: PackageResult): string {
  const findings = findingsOf(result);
  // After --fix, the text is about the edits that were made.
  const edited = findings.filter((it) => it.fix?.edited);
  const changes = edited.length > 0 ? edited : findings;
  const maintainers = (result.maintainers ?? []).map((it) => (GITHUB_HANDLE.test(it) ? `@${it}` : prose(it)));
  const blocks = [
    [titleOf(result, changes)],
    changes.flatMap(describeChange),
    ["**Checked**"],
    [...describeVerification(result, changes), ...describeSavings(changes)],
    ["**Still to do**"],
    checklist(result, changes),
    when(maintainers.length > 0, `Maintainers: ${maintainers.join(", ")}`),
  ];
  return blocks.flatMap((lines) => when(lines.length > 0, `${lines.join("\n")}\n`)).join("\n");
}

/** `--format markdown`: for each package with findings, a commit title and a description, with a rule between packages. */
export function* renderMarkdown({ packages }: CheckReport): Iterable<string> {
  let separator = "";
  for (const result of packages) {
    if (findingsOf(result).length === 0) continue;
    yield separator + renderPackage(result);
    separator = "\n---\n\n";
  }
}
