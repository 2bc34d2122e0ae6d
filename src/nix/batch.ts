import type { ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { type Fields, fieldsOf } from "../formats/json.ts";
import { flakeInstallable } from "./attribute-path.ts";
import batchExpression from "./batch.nix";
import fileExpression from "./file-root.nix";
import { watchMemory } from "./memory.ts";
import type { Nix } from "./nix.ts";
import { nixError } from "./run.ts";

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

export function nixString(text: string): string {
  return `"${text.replace(/[\\"$]/g, "\\$&")}"`;
}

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

/** Follows the traces of batch.nix. */
class Transcript {
  readonly attempts: Attempt[] = [];
  readonly extras: Fields[][] = [];
  /** What Nix is evaluating, and so what is at fault if it dies. */
  current: Attempt | undefined;

  hear({ event, id, answer, count }: Fields): void {
    const { current } = this;
    if (event === "answer") current?.answers.push(fieldsOf(answer));
    if (event === "answer" || event === undefined) return;
    this.current = event === "begin" ? { answers: [] } : event === "again" ? this.attempts[Number(id)] : undefined;
    if (event === "begin" && this.current && typeof id === "number") this.attempts[id] = this.current;
    if (!current) return;
    if (event === "threw") current.threw = true;
    if (event !== "done") return;
    if (count !== current.answers.length) current.error = "a value is too long to be read";
    else if (id === null) this.extras.push(current.answers);
    else current.isDone = true;
  }
}

/** Runs one Nix process for jobs that share a root. */
export async function runBatch(nix: Nix, root: Root, jobs: Job[], options: BatchOptions): Promise<BatchResult> {
  const mark = `${randomUUID().slice(0, 8)}:`;
  const prefix = `trace: ${mark}`;
  const request = nixString(JSON.stringify({ mark, jobs: jobs.map(requestOf) }));
  const transcript = new Transcript();
  const { attempts, extras } = transcript;
  let cut: string | undefined;

  function onLine(line: string): void {
    if (line.startsWith(prefix)) transcript.hear(parseMessage(line.slice(prefix.length)));
    else if (/^((evaluation )?warning|trace|copying|unpacking|downloading|fetching|building)\b/.test(line)) {
      options.onLine(line);
    }
  }
  function onSpawn(child: ChildProcess): void {
    const kill = () => child.kill("SIGKILL");
    options.signal.addEventListener("abort", kill);
    child.on("exit", (_, signal) => {
      options.signal.removeEventListener("abort", kill);
      if (signal) cut ??= `Nix was ended by ${signal}`;
    });
    watchMemory(child, (mib) => {
      // A restart is of no use to a process that has finished nothing, so that one may go further.
      const limit = options.maxMemory * (attempts.some((it) => it.isDone) ? 1 : 2);
      if (mib <= limit) return;
      cut = `it needs more than ${limit} MiB to evaluate`;
      kill();
    });
  }

  const [command, installables] = commandFor(root, `(${batchExpression}) ${request} (${options.task})`);
  const result = await nix.evaluate(command, installables, onLine, onSpawn);
  const failure = result.ok ? undefined : (cut ?? nixError(afterLastTrace(result.stderr, prefix)));
  if (failure && !cut && transcript.current) transcript.current.error = failure;
  for (const printed of stripVTControlCharacters(result.stdout).split(`"${mark}`)) {
    const [, id, message] = /^(\d+)" «(.*)» $/s.exec(printed) ?? [];
    const attempt = attempts[Number(id)];
    if (attempt && message) attempt.error ??= nixError(message);
  }
  return { attempts, extras, failure, wasKilled: !result.ok && cut !== undefined };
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
