import { batches } from "../formats/collections.ts";
import { ExpectedError } from "../formats/errors.ts";
import { dig, type Fields, stringsOf } from "../formats/json.ts";
import type { Job, Root } from "./batch.ts";
import { Evaluator } from "./evaluator.ts";
import type { Nix } from "./nix.ts";
import { currentSystem, type PackageSource } from "./package-set.ts";
import task from "./probe.nix";

/** A line of a Nix file, under the path that Nix read it from. */
export interface Place {
  file: string;
  line: number;
}

const KINDS = ["package", "set", "system", "other", "throws"] as const;

/** What an attribute holds. `fails` is an error that Nix cannot catch, such as one of syntax. */
export interface Probed {
  kind: (typeof KINDS)[number] | "fails";
  /** Where its set gives it its name. */
  binding: Place[];
  /** Places in its recipe. */
  definition: Place[];
  drvPath: string | undefined;
  /** Unless there are more than `MAX_MEMBERS`. */
  members: string[] | undefined;
  /** Marked as broken, or as being for other platforms. */
  isUnavailable: boolean;
}

export interface ProbeOptions {
  /** Asks for `drvPath` in place of `definition`. */
  instantiate: boolean;
  onLine(line: string): void;
}

/** A set of at most this many is cheap to look through. */
export const MAX_MEMBERS = 500;
const NAMES_PER_JOB = 500;

interface Question extends Job {
  parent: string[];
  names: string[];
}

function placesOf(value: unknown): Place[] {
  if (Array.isArray(value)) return value.flatMap(placesOf);
  const [, file = dig(value, "file"), line = dig(value, "line")] = /^(.*):(\d+)$/s.exec(String(value)) ?? [];
  return typeof file === "string" ? [{ file, line: Number(line) }] : [];
}

function probedOf(heading: Fields | undefined, facts: Fields | undefined): Probed {
  return {
    kind: KINDS.find((kind) => kind === facts?.kind) ?? "fails",
    binding: placesOf(heading?.binding),
    definition: placesOf(facts?.definition),
    drvPath: stringsOf(facts?.drvPath)[0],
    members: Array.isArray(facts?.members) ? stringsOf(facts.members) : undefined,
    isUnavailable: facts?.isUnavailable === true,
  };
}

const keyOf = (path: string[]) => JSON.stringify(path);

/** Looks at chosen attributes of a set without evaluating the others, and asks about each only once. */
export class Prober {
  private readonly nix: Nix;
  private readonly options: ProbeOptions;
  private roots: Root[];
  private readonly known = new Map<string, Probed | undefined>();

  /** An attribute is taken from the first of the roots that has it. */
  constructor(nix: Nix, roots: Root[], options: ProbeOptions) {
    this.nix = nix;
    this.roots = roots;
    this.options = options;
  }

  static async of(nix: Nix, source: PackageSource, options: ProbeOptions): Promise<Prober> {
    if ("file" in source) return new Prober(nix, [{ file: source.file, system: undefined }], options);
    const system = await currentSystem(nix);
    const roots = ["packages", "legacyPackages"].map((output) => ({ flake: source.flake, prefix: [output, system] }));
    return new Prober(nix, roots, options);
  }

  /** Undefined for one that is absent, or was not asked about. The empty path is the set itself. */
  get(path: string[]): Probed | undefined {
    return this.known.get(keyOf(path));
  }

  async ask(paths: string[][]): Promise<void> {
    let open = [...new Map(paths.map((path) => [keyOf(path), path]))].filter(([key]) => !this.known.has(key));
    for (const [key] of open) this.known.set(key, undefined);
    for (const root of this.roots) {
      await this.askRoot(
        root,
        open.map(([, path]) => path),
      );
      open = open.filter(([key]) => !this.known.get(key));
    }
  }

  private async askRoot(root: Root, paths: string[][]): Promise<void> {
    const { instantiate, onLine } = this.options;
    const evaluator = new Evaluator<Question>(this.nix, { task, workers: 1, onLine });
    const add = (parent: string[], names: string[]) =>
      evaluator.add({
        root,
        path: [],
        parent,
        names,
        question: { parent, names, instantiate, maxMembers: MAX_MEMBERS },
      });
    const siblings = new Map<string, { parent: string[]; names: string[] }>();
    for (const path of paths) {
      const [parent, name] = [path.slice(0, -1), path.at(-1)];
      if (name === undefined) add([], []);
      else if (siblings.has(keyOf(parent))) siblings.get(keyOf(parent))?.names.push(name);
      else siblings.set(keyOf(parent), { parent, names: [name] });
    }
    for (const { parent, names } of siblings.values())
      for (const some of batches(names, NAMES_PER_JOB)) add(parent, some);

    for await (const { job, answers, error } of evaluator.outcomes()) {
      if (!job) continue;
      if (error !== undefined && /^flake '.*' does not provide attribute/.test(error)) {
        this.roots = this.roots.filter((other) => other !== root);
        return;
      }
      if (error !== undefined && answers.length === 0 && job.parent.length === 0) throw new ExpectedError(error);
      for (const [heading, facts] of batches(answers, 2)) {
        const name = stringsOf(heading?.name);
        this.known.set(keyOf([...job.parent, ...name]), probedOf(heading, facts));
        const cutOff = facts ? [] : job.names.slice(job.names.indexOf(name[0] ?? "") + 1);
        if (cutOff.length > 0) add(job.parent, cutOff);
      }
    }
  }
}
