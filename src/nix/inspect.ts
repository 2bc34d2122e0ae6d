import { dig, fieldsOf, stringsOf } from "../formats/json.ts";
import { type Job, nixString, type Root } from "./batch.ts";
import { Evaluator } from "./evaluator.ts";
import withoutTests from "./inputs-without-tests.nix";
import expression from "./inspect.nix";
import { parseInstallable, startsWithSystem } from "./installable.ts";
import type { Nix } from "./nix.ts";
import { currentSystem } from "./package-set.ts";
import { nameOf } from "./store-path.ts";
import type { Attribute } from "./targets.ts";

export interface Address {
  root: Root;
  path: string[];
  /** Arguments for `.override`. */
  flags?: Record<string, boolean>;
  /** In a large set, `members` gives the names that are one of these with a version or a word after it. */
  stems?: string[];
}

/** SHA-256 hashes, by the process that read the file. */
export interface Fingerprint {
  file: string;
  /** Of the `flake.nix` at the top of its store path. */
  flake: string | undefined;
}

/** A place in a file, under the path that Nix read it from. */
export interface Mark {
  file: string;
  line: number;
  column?: number | undefined;
  /** For a file under a store path, which need not be on disk. */
  fingerprint?: Fingerprint | undefined;
}

/** What leads to a package's definition. */
export interface Marks {
  /** `meta.position`. */
  position: Mark[];
  /** Its name in the set that holds it. */
  binding: Mark[];
  /** An argument of the function that `.override` calls. */
  argument: Mark[];
  /** Its `pname`, `version`, `src` and `name`. */
  attributes: Mark[];
  /** Its input lists, as `overrideAttrs` sees them. */
  lists: Mark[];
}

export interface Answer extends Marks {
  name: string | undefined;
  drvPath: string | undefined;
  maintainers: string[];
  /** The names in a set of up to a few hundred, or in the `passthru` of a package. */
  members: string[];
  /** The smaller store files that its marks are in. */
  texts: string[];
  /** The derivations in each list with tests switched off. */
  withoutTests: Map<string, string[]>;
  /** Set when the evaluation failed in a way that Nix cannot catch. */
  error?: string;
}

export type Field = Exclude<keyof Answer, "error"> | "fingerprints";

const MARK_NAMES = ["position", "binding", "argument", "attributes", "lists"] as const;
export const MARKS: Field[] = [...MARK_NAMES, "fingerprints"];

export const marksIn = (marks: Marks) => MARK_NAMES.flatMap((name) => marks[name]);

function marksOf(value: unknown, fingerprints: unknown): Mark[] {
  if (Array.isArray(value)) return value.flatMap((mark) => marksOf(mark, fingerprints));
  const [file] = stringsOf(dig(value, "file"));
  if (file === undefined) return [];
  const [hash, flake] = ["file", "flake"].map((key) => stringsOf(dig(fingerprints, file, key))[0]);
  const fingerprint = hash === undefined ? undefined : { file: hash, flake };
  return [{ file, line: Number(dig(value, "line")), column: Number(dig(value, "column")) || undefined, fingerprint }];
}

function answerOf(value: unknown): Answer {
  const marks = (name: keyof Marks) => marksOf(dig(value, name), dig(value, "fingerprints"));
  return {
    name: stringsOf(dig(value, "name"))[0],
    drvPath: stringsOf(dig(value, "drvPath"))[0],
    maintainers: stringsOf(dig(value, "maintainers")),
    members: stringsOf(dig(value, "members")),
    withoutTests: new Map(
      Object.entries(fieldsOf(dig(value, "withoutTests"))).map(([list, drvPaths]) => [list, stringsOf(drvPaths)]),
    ),
    texts: stringsOf(dig(value, "texts")),
    position: marks("position"),
    binding: marks("binding"),
    argument: marks("argument"),
    attributes: marks("attributes"),
    lists: marks("lists"),
  };
}

/** Asks about many attributes, with one evaluation for each root. Those that are missing or throw get no answer. */
export async function inspect<Asked extends Address>(
  nix: Nix,
  addresses: Asked[],
  fields: Field[],
): Promise<Map<Asked, Answer>> {
  const task = `(${expression}) (${withoutTests}) ${nixString(JSON.stringify(fields))}`;
  const evaluator = new Evaluator<Job & { asked: Asked }>(nix, { task, workers: 1, onLine() {} });
  for (const [key, root] of new Map(addresses.map(({ root }) => [JSON.stringify(root), root]))) {
    for (const asked of addresses.filter((address) => JSON.stringify(address.root) === key)) {
      evaluator.add({
        root,
        path: asked.path.slice(0, -1),
        question: { name: asked.path.at(-1), flags: asked.flags, stems: asked.stems },
        asked,
      });
    }
  }
  const found = new Map<Asked, Answer>();
  for await (const { job, answers, error } of evaluator.outcomes()) {
    if (job && (answers[0] ?? error))
      found.set(job.asked, { ...answerOf({ ...answers[0], ...answers[1] }), ...(error && { error }) });
  }
  return found;
}

/** Asks about packages by their attributes, with one evaluation for each place where Nix looks. */
export async function inspectPackages<Package extends { drvPath: string; attribute?: Attribute }>(
  nix: Nix,
  packages: Package[],
  fields: Field[],
): Promise<Map<Package, { address: Address; answer: Answer }>> {
  const system = packages.some((result) => result.attribute?.file === undefined) ? await currentSystem(nix) : "";
  const found = new Map<Package, { address: Address; answer: Answer }>();
  const places = new Map(
    packages.map((result) => [result, result.attribute ? addressesOf(result.attribute, system) : []]),
  );
  for (;;) {
    const asked = packages.flatMap((result) => {
      const address = found.has(result) ? undefined : places.get(result)?.shift();
      return address ? [{ ...address, result }] : [];
    });
    if (asked.length === 0) return found;
    for (const [{ result, ...address }, answer] of await inspect(nix, asked, ["name", ...fields])) {
      if (`${answer.name}.drv` === nameOf(result.drvPath)) found.set(result, { address, answer });
    }
  }
}

/** Where Nix looks for an installable, in its order. */
function addressesOf(attribute: Attribute, system: string): Address[] {
  const { flake, path } = parseInstallable(attribute);
  if (flake === undefined) return [{ root: { file: attribute.file ?? "", system: undefined }, path }];
  const under = (prefix: string[], rest: string[]) => ({ root: { flake, prefix }, path: rest });
  if (path.length === 0) return [under(["packages", system], ["default"]), under(["defaultPackage"], [system])];
  if (startsWithSystem(path)) return [under(path.slice(0, 2), path.slice(2))];
  return [
    under(["packages", system], path),
    under(["legacyPackages", system], path),
    under(path.slice(0, 1), path.slice(1)),
  ];
}

/** The sets in which a package's arguments are likely to be found, innermost first. */
export function scopesOf({ root, path }: Address): Address[] {
  return path.map((_, i) => ({ root, path: path.slice(0, path.length - 1 - i) }));
}
