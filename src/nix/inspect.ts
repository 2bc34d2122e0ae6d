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
}

/** A place in a file, under the path that Nix read it from. */
export interface Mark {
  file: string;
  line: number;
  column?: number;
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
}

export interface Answer extends Marks {
  name: string | undefined;
  drvPath: string | undefined;
  maintainers: string[];
  /** The names in a set that is not a package, unless it has more than a few hundred. */
  members: string[];
  /** The derivations in each list with tests switched off. */
  withoutTests: Map<string, string[]>;
  /** Set when the evaluation failed in a way that Nix cannot catch. */
  error?: string;
}

export type Field = Exclude<keyof Answer, "error">;
export const MARKS: Field[] = ["position", "binding", "argument", "attributes"];

function marksOf(value: unknown): Mark[] {
  if (Array.isArray(value)) return value.flatMap(marksOf);
  const [, file = dig(value, "file"), line = dig(value, "line")] = /^(.*):(\d+)$/s.exec(String(value)) ?? [];
  return typeof file === "string"
    ? [{ file, line: Number(line), column: Number(dig(value, "column")) || undefined }]
    : [];
}

function answerOf(value: unknown): Answer {
  return {
    name: stringsOf(dig(value, "name"))[0],
    drvPath: stringsOf(dig(value, "drvPath"))[0],
    maintainers: stringsOf(dig(value, "maintainers")),
    members: stringsOf(dig(value, "members")),
    withoutTests: new Map(
      Object.entries(fieldsOf(dig(value, "withoutTests"))).map(([list, it]) => [list, stringsOf(it)]),
    ),
    position: marksOf(dig(value, "position")),
    binding: marksOf(dig(value, "binding")),
    argument: marksOf(dig(value, "argument")),
    attributes: marksOf(dig(value, "attributes")),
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
    for (const asked of addresses.filter((it) => JSON.stringify(it.root) === key)) {
      evaluator.add({
        root,
        path: asked.path.slice(0, -1),
        question: { name: asked.path.at(-1), flags: asked.flags },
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
  const system = packages.some((it) => it.attribute?.file === undefined) ? await currentSystem(nix) : "";
  const found = new Map<Package, { address: Address; answer: Answer }>();
  const places = new Map(packages.map((it) => [it, it.attribute ? addressesOf(it.attribute, system) : []]));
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
