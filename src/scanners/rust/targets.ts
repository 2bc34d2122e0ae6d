import { platformNamed, platformOfSystem } from "../../formats/platform.ts";

// doc.rust-lang.org/reference/conditional-compilation.html

type Answer = boolean | undefined;

const MAX_TOKENS = 1000;
const isUnix = (platform: string): Answer => (platform === "WebAssembly" ? undefined : platform !== "Windows");
/** One name of ours may stand for several systems, so a match proves nothing. */
const onlyIf = (isPossible: boolean): Answer => (isPossible ? undefined : false);

const OPTIONS: Record<string, (value: string, platform: string) => Answer> = {
  unix: (_, platform) => isUnix(platform),
  windows: (_, platform) => platform === "Windows",
  target_family: (value, platform) =>
    ({ unix: isUnix(platform), windows: platform === "Windows" })[value] ?? onlyIf(platform === "WebAssembly"),
  target_os(value, platform) {
    const isSame = platformNamed(value.replace(/^dragonfly$/, "dragonflybsd")) === platform;
    return /^(Linux|Windows)$/.test(platform) ? isSame : onlyIf(isSame || platformNamed(value) === undefined);
  },
  target_vendor: (value, platform) => (value === "apple" ? platform === "macOS" : undefined),
  target_arch: (value, platform) => (value.startsWith("wasm") ? onlyIf(platform === "WebAssembly") : undefined),
  target_env: (value, platform) => (value === "msvc" ? onlyIf(platform === "Windows") : undefined),
};

function decide(answers: Answer[], decisive: boolean): Answer {
  if (answers.includes(decisive)) return decisive;
  return answers.includes(undefined) ? undefined : !decisive;
}

const OPERATORS: Record<string, (answers: Answer[]) => Answer> = {
  cfg: ([answer]) => answer,
  not: ([answer]) => (answer === undefined ? undefined : !answer),
  all: (answers) => decide(answers, false),
  any: (answers) => decide(answers, true),
};

/** Whether a manifest's `target` table may apply on a platform. What cannot be evaluated does. */
export function mayApply(target: string, platform: string | undefined): boolean {
  if (target === "" || platform === undefined) return true;
  if (!target.startsWith("cfg")) return (platformOfSystem(target) ?? platform) === platform;
  const tokens = target.match(/"[^"]*"|\w+|[()=]/g) ?? [];
  let at = 0;
  function predicate(): Answer {
    const name = tokens[at++] ?? "";
    if (tokens[at] !== "(") {
      const value = tokens[at] === "=" ? (tokens[at + 1] ?? "").slice(1, -1) : "";
      if (tokens[at] === "=") at += 2;
      return Object.hasOwn(OPTIONS, name) ? OPTIONS[name]?.(value, platform ?? "") : undefined;
    }
    const answers: Answer[] = [];
    for (at++; at < tokens.length && tokens[at] !== ")"; ) answers.push(predicate());
    at++;
    return Object.hasOwn(OPERATORS, name) ? OPERATORS[name]?.(answers) : undefined;
  }
  return tokens.length > MAX_TOKENS || predicate() !== false;
}
