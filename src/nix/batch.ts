import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { dig, type Fields, fieldsOf, stringsOf } from "../formats/json.ts";
import { flakeInstallable } from "./attribute-path.ts";
import batchExpression from "./batch.nix";
import fileExpression from "./file-root.nix";
import type { Nix } from "./nix.ts";
import { nixString } from "./nix-string.ts";
import { Supervisor } from "./supervisor.ts";

/** The value that attribute paths start from. */
export type Root = { flake: string; prefix: string[] } | { file: string; system: string | undefined };

export interface Job {
  root: Root;
  path: string[];
  /** The user named it, so a set is entered without `recurseForDerivations`. */
  isStart?: boolean;
  /** Passed on to the task. */
  question?: Fields;
}

/** What one Nix process found out about one job. Without `isDone` or `error`, it has to be tried again. */
export interface Attempt {
  answers: Fields[];
  isDone?: boolean;
  threw?: boolean;
  /** It was answered, but its `.drv` is not in the store. */
  isLost?: boolean;
  error?: string;
}

export interface BatchResult {
  /** In the order of the jobs, up to the last one that was begun. */
  attempts: Attempt[];
  /** The answers about values that the task came across by itself. */
  extras: Fields[][];
  /** Why the process ended early. */
  failure: string | undefined;
  /** For its memory, by us or by the system. The job at hand need not be to blame. */
  wasKilled: boolean;
}

export interface BatchOptions {
  task: string;
  /** In MiB. */
  maxMemory: number;
  signal: AbortSignal;
  onLine(line: string): void;
}

export { nixString };

export function requestOf({ path, isStart, question }: Job): Fields {
  return { path, isStart, question };
}

function commandFor(root: Root, evaluate: string): [command: string[], installables: string[]] {
  // Workers would wait for each other's lock on the cache, which holds nothing that they ask for.
  const command = ["eval", "--option", "eval-cache", "false"];
  if ("flake" in root) {
    return [[...command, "--apply", `${evaluate} (value: value)`], [flakeInstallable(root.flake, root.prefix)]];
  }
  const file = /^(<.*>$|(https?|file):\/\/|channel:|flake:)/.test(root.file) ? root.file : resolve(root.file);
  if (root.system) command.push("--option", "system", root.system);
  return [[...command, "--impure", "--expr", `(${fileExpression}) ${nixString(file)} (${evaluate})`], ["result"]];
}

/** A package may claim any text as its `drvPath`, and Nix refuses a whole question over one that is no store path. */
function drvPathsIn(answers: Fields[]): string[] {
  return answers
    .flatMap((answer) => stringsOf(answer.drvPath ?? dig(answer, "identity", "drvPath")))
    .filter((drvPath) => /^\/.*\/\w{32}-[\w+.?=-]+\.drv$/.test(drvPath));
}

/** Follows the traces of batch.nix. */
class Transcript {
  readonly attempts: Attempt[] = [];
  extras: Fields[][] = [];
  /** What Nix is evaluating, and so what is at fault if it dies. */
  current: Attempt | undefined;

  hear({ event, id, answer, count }: Fields): void {
    const { current } = this;
    if (event === "answer") current?.answers.push(fieldsOf(answer));
    if (event === "answer" || event === undefined) return;
    this.current = event === "again" ? this.attempts[Number(id)] : undefined;
    if (event === "begin") this.current = { answers: [] };
    if (event === "begin" && this.current && typeof id === "number") this.attempts[id] = this.current;
    if (!current) return;
    if (event === "threw") current.threw = true;
    if (event !== "done") return;
    if (count !== current.answers.length) current.error = "a value is too long to be read";
    else if (id === null) this.extras.push(current.answers);
    else current.isDone = true;
  }

  /** Determinate Nix writes `.drv` files in the background, so one that was stopped may have named some in vain. */
  async retractUnwritten(nix: Nix): Promise<void> {
    const named = this.attempts
      .map((attempt) => attempt.answers)
      .concat(this.extras)
      .flatMap(drvPathsIn);
    const unwritten = new Set(await nix.unwritten([...new Set(named)]));
    const isSound = (answers: Fields[]) => !drvPathsIn(answers).some((drvPath) => unwritten.has(drvPath));
    this.attempts.forEach(({ answers }, id) => {
      if (!isSound(answers)) this.attempts[id] = { answers: [], isLost: true };
    });
    this.extras = this.extras.filter(isSound);
  }
}

/** Runs one Nix process for jobs that share a root. */
export async function runBatch(nix: Nix, root: Root, jobs: Job[], options: BatchOptions): Promise<BatchResult> {
  const mark = `${randomUUID().slice(0, 8)}:`;
  const prefix = `trace: ${mark}`;
  const request = nixString(JSON.stringify({ mark, jobs: jobs.map(requestOf) }));
  const transcript = new Transcript();
  const { attempts } = transcript;
  // A restart is of no use to a process that has finished nothing, or has no other job, so that one may go further.
  const limit = () => options.maxMemory * (jobs.length > 1 && attempts.some((attempt) => attempt.isDone) ? 1 : 2);
  const supervisor = new Supervisor(options.signal, limit);

  function onLine(line: string): void {
    if (line.startsWith(prefix)) transcript.hear(parseMessage(line.slice(prefix.length)));
    else if (/^((evaluation )?warning|trace|copying|unpacking|downloading|fetching|building)\b/.test(line)) {
      options.onLine(line);
    }
  }

  const [command, installables] = commandFor(root, `(${batchExpression}) ${request} (${options.task})`);
  const result = await nix.evaluate(command, installables, onLine, (child) => supervisor.watch(child));
  const { cut } = supervisor;
  const failure = result.ok ? undefined : (cut ?? nix.errorOf(afterLastTrace(result.stderr, prefix)));
  if (failure && !cut && transcript.current) transcript.current.error = failure;
  for (const printed of stripVTControlCharacters(result.stdout).split(`"${mark}`)) {
    const [, id, message] = /^(\d+)" «(.*)» $/s.exec(printed) ?? [];
    const attempt = attempts[Number(id)];
    // What fails while Nix is being stopped may fail for that reason alone.
    if (attempt && message && !(cut && /interrupted/.test(message))) attempt.error ??= nix.errorOf(message);
  }
  const wasKilled = !result.ok && cut !== undefined;
  if (wasKilled && !options.signal.aborted) await transcript.retractUnwritten(nix);
  return { attempts, extras: transcript.extras, failure, wasKilled };
}

/** A line that was mangled on its way is left out, which the count of answers then shows. */
function parseMessage(text: string): Fields {
  try {
    return fieldsOf(JSON.parse(text));
  } catch {
    return {};
  }
}

function afterLastTrace(stderr: string, prefix: string): string {
  const start = stderr.lastIndexOf(prefix);
  return start < 0 ? stderr : stderr.slice(start).replace(/.*/, "");
}
