import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { type Fields, fieldsOf } from "../formats/json.ts";
import { flakeInstallable } from "./attribute-path.ts";
import batchExpression from "./batch.nix";
import fileExpression from "./file-root.nix";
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
}

export interface BatchOptions {
  /** A Nix function from the tools of batch.nix to `{ answers, extras }`. */
  task: string;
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
  /** It is evaluating something for the second time, or something that nobody asked for. */
  isPastJobs = false;

  hear(message: string): void {
    const { id, event, answer } = fieldsOf(JSON.parse(message));
    if (event === "extras") {
      this.isPastJobs = true;
      this.current = undefined;
    } else if (event === "begin") {
      this.current = { answers: [] };
      if (typeof id === "number") this.attempts[id] ??= this.current;
    } else if (event === "again") this.current = this.attempts[Number(id)];
    else if (this.current && event === undefined) this.current.answers.push(fieldsOf(answer));
    else if (this.current) {
      this.current[event === "done" ? "isDone" : "threw"] = true;
      if (id === undefined) this.extras.push(this.current.answers);
      this.current = undefined;
    }
  }
}

/** Runs one Nix process for jobs that share a root. */
export async function runBatch(nix: Nix, root: Root, jobs: Job[], options: BatchOptions): Promise<BatchResult> {
  const mark = `${randomUUID().slice(0, 8)}:`;
  const prefix = `trace: ${mark}`;
  const request = nixString(JSON.stringify({ mark, jobs: jobs.map(requestOf) }));
  const transcript = new Transcript();
  const [command, installables] = commandFor(root, `(${batchExpression}) ${request} (${options.task})`);
  const result = await nix.evaluate(command, installables, (line) => {
    if (line.startsWith(prefix)) transcript.hear(line.slice(prefix.length));
    else if (/^((evaluation )?warning|trace|copying|unpacking|downloading|fetching|building)\b/.test(line)) {
      options.onLine(line);
    }
  });

  const { attempts, extras, current } = transcript;
  const failure = result.ok ? undefined : nixError(afterLastTrace(result.stderr, prefix));
  if (failure && current) current.error = failure;
  for (const printed of stripVTControlCharacters(result.stdout).split(`"${mark}`)) {
    const [, id, message] = /^(\d+)" «(.*)» $/s.exec(printed) ?? [];
    const attempt = attempts[Number(id)];
    if (attempt && message) attempt.error ??= nixError(message);
  }
  return { attempts, extras, failure };
}

function afterLastTrace(stderr: string, prefix: string): string {
  const start = stderr.lastIndexOf(prefix);
  return start < 0 ? stderr : stderr.slice(start).replace(/.*/, "");
}
