import { stripVTControlCharacters } from "node:util";
import type { Derivation } from "../nix/derivation.ts";

/** What a build's log shows of its tests. */
export interface TestRun {
  /** The sum of each counter that the log holds. */
  counts: Map<Counter, number>;
  /** What the phases of tests print where no counter speaks for them, by the words that do not change by chance. */
  lines: Map<string, string>;
  /** How many lines tell of something that was left out. */
  skipNotes: number;
}

interface Counter {
  what: "passed" | "run" | "skipped";
  /** It captures a number, or else each line that matches counts as one. */
  line: RegExp;
}

export interface TestLoss {
  change: string;
  /** A runner's own count shows it, and that count does not change by chance. */
  isFirm: boolean;
}

/** The lines of test runners. */
const COUNTERS: Counter[] = Object.values({
  "pytest, cargo test, Jest, Mocha": [
    { what: "passed", line: /\b(\d+) pass(?:ed|ing)\b/ },
    { what: "skipped", line: /\b(\d+) (?:skipped|ignored|pending)\b/ },
  ],
  unittest: [
    { what: "run", line: /^Ran (\d+) tests? in / },
    { what: "skipped", line: /^OK \(.*\bskipped=(\d+)/ },
  ],
  "Automake, TAP, go test": [
    { what: "passed", line: /^(?:--- )?(?:PASS:|ok\s)/ },
    { what: "skipped", line: /^(?:--- )?SKIP:|^ok\s.*# skip/i },
  ],
  Autotest: [
    { what: "passed", line: /^(?:All )?(\d+) tests? (?:was successful|were successful|behaved as expected)/ },
    { what: "skipped", line: /^(\d+) tests? (?:was|were) skipped/ },
  ],
  Meson: [
    { what: "passed", line: /^Ok: +(\d+)/ },
    { what: "skipped", line: /^Skipped: +(\d+)/ },
  ],
  CTest: [
    { what: "run", line: /tests failed out of (\d+)/ },
    { what: "skipped", line: /\*\*\*(?:Skipped|Not Run)/ },
  ],
  "Test::Harness": [{ what: "run", line: /^Files=\d+, Tests=(\d+)/ }],
  "RSpec, Hspec, Minitest": [{ what: "run", line: /^(\d+) (?:examples?|runs), / }],
  JUnit: [
    { what: "run", line: /\bTests run: (\d+)/ },
    { what: "skipped", line: /, Skipped: (\d+)/ },
  ],
} satisfies Record<string, Counter[]>).flat();

/** As `showPhaseHeader` and `showPhaseFooter` of Nixpkgs' stdenv/generic/setup.sh write them. */
const PHASE_START = /^Running phase: (\S+)|^@nix .*"setPhase".*"phase": ?"([^"]+)"/;
const PHASE_END = /^\S+ completed in \d/;
/** pytest's own hook adds phases that only tidy up, such as `pytestcachePhase`. */
const TEST_PHASE = /check|(?<!py)test/i;
const SKIP_NOTE = /\bskip(?:ped|ping)?\b|command not found/i;
const MAX_LINE_LENGTH = 300;

export const runsTests = ({ attrs }: Derivation) => Boolean(attrs.get("doCheck") || attrs.get("doInstallCheck"));

/** A log that names no phases is one part without a name. */
function phasesOf(log: string): { name: string | undefined; lines: string[] }[] {
  const phases: ReturnType<typeof phasesOf> = [{ name: undefined, lines: [] }];
  for (const whole of log.split(/[\r\n]+/)) {
    const line = stripVTControlCharacters(whole.slice(0, MAX_LINE_LENGTH)).trim();
    const [, printed, name = printed] = PHASE_START.exec(line) ?? [];
    if (name) phases.push({ name, lines: [] });
    else if (!PHASE_END.test(line)) phases.at(-1)?.lines.push(line);
  }
  return phases;
}

/** Paths, flags and numbers change with the inputs or by chance. */
const plainWordsOf = (line: string) => line.match(/(?<!\S)[a-z][a-z_-]*(?=[:,.]*(?!\S))/gi)?.join(" ") ?? "";

export function testRunIn(log: string, hasTests: boolean): TestRun {
  const run: TestRun = { counts: new Map(), lines: new Map(), skipNotes: 0 };
  const phases = phasesOf(log);
  for (const { name, lines } of phases) {
    let isCounted = false;
    for (const counter of COUNTERS) {
      for (const line of lines) {
        const match = counter.line.exec(line);
        if (!match) continue;
        run.counts.set(counter, (run.counts.get(counter) ?? 0) + Number(match[1] ?? 1));
        isCounted = true;
      }
    }
    const isOfTests = name !== undefined && TEST_PHASE.test(name);
    if (isOfTests || (hasTests && phases.length === 1))
      run.skipNotes += lines.filter((line) => SKIP_NOTE.test(line)).length;
    if (!isOfTests) continue;
    run.lines.set(name, `Running phase: ${name}`);
    if (!isCounted) for (const line of lines) run.lines.set(plainWordsOf(line), line);
  }
  run.lines.delete("");
  return run;
}

/**
 * What `run` lacks of the tests of `expected`. `again` is another run of the same build as `expected`, and tells what
 * changes by chance. It errs towards a loss, which costs a proof and never makes a finding.
 */
export function lostTests(expected: TestRun, run: TestRun, again = expected): TestLoss | undefined {
  for (const counter of COUNTERS) {
    const [before = 0, after = 0, repeated = 0] = [expected, run, again].map(({ counts }) => counts.get(counter));
    if (counter.what === "skipped" ? after > before : after < before)
      return { change: `the tests ${counter.what} go from ${before} to ${after}`, isFirm: repeated === before };
  }
  if (run.skipNotes > expected.skipNotes) return { change: "its tests leave more out", isFirm: false };
  const [, line] = [...expected.lines].find(([key]) => again.lines.has(key) && !run.lines.has(key)) ?? [];
  return line === undefined ? undefined : { change: `its tests no longer print:\n> ${line}`, isFirm: false };
}
