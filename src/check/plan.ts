import type { DeclaredInput } from "../evidence/model.ts";
import { isScriptWriter, trivialShape } from "../evidence/text-inputs.ts";
import { words } from "../formats/text.ts";
import { type Derivation, type Derivations, isFixedOutput } from "../nix/derivation.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { PLACEHOLDER, placeholderOf } from "../nix/placeholder.ts";
import type { OutputRef } from "../nix/realise.ts";
import { nameOf, withoutVersion } from "../nix/store-path.ts";
import type { Job, Source } from "../reading/job.ts";

/** What a package declares and reads, as far as its `.drv` files tell. */
export interface Plan extends Pick<Job, "derivation" | "inputs" | "sources" | "foreign" | "outputs"> {
  /** What must be in the store to judge it. A string is a path that no derivation makes. */
  wanted: { path: string | undefined; from: OutputRef | string; isOptional?: boolean }[];
}

/** Paths of content-addressed outputs, by `drv!output`. */
export type FloatingPaths = ReadonlyMap<string, string>;

const DEPENDENCY_FOLDERS =
  /^(cargoDeps|goModules|go-modules|npmDeps|(yarnO|o)fflineCache|pnpmDeps|mitmCache|nugetDeps|mixFodDeps|composerVendor)$/;
const LIST_NAMES = new Set(INPUT_LISTS.map((list) => list.name));
const NOT_SOURCES = /^(stdenv|builder|dependencies|build-system|pythonPath|(dis)?allowed\w+|outputChecks)$/;
const STDENV_SCRIPT = /-(default-builder|source-stdenv)\.sh$/;

const ROLES: [attribute: RegExp, role: Source["role"]][] = [
  [/^srcs?$/, "main"],
  [/^patches$/, "patch"],
  [DEPENDENCY_FOLDERS, "dependencies"],
];
const roleOf = (attribute: string) => ROLES.find(([pattern]) => pattern.test(attribute))?.[1] ?? "extra";

/** Where the phases and flags point into built packages. */
function foreignPlaces(derivation: Derivation, origins: Map<string, OutputRef | string>): Job["foreign"] {
  const { copied } = trivialShape(derivation);
  const places = new Map<string, Job["foreign"][number]>();
  for (const [attribute, text] of derivation.attrs) {
    if (
      LIST_NAMES.has(attribute) ||
      NOT_SOURCES.test(attribute) ||
      /[iI]nputs$/.test(attribute) ||
      copied.includes(attribute)
    )
      continue;
    for (const [, path = "", part = ""] of text.matchAll(
      /((?:\/[\w.+-]+)*?\/[0-9a-z]{32}-[\w+.?=-]+)((?:\/[\w.+-]+)*)/g,
    )) {
      if (typeof origins.get(path) === "object") places.set(path + part, { attribute, path, part });
    }
  }
  return [...places.values()];
}

export class Planner {
  private readonly derivations: Derivations;
  private readonly floating: FloatingPaths;

  constructor(derivations: Derivations, floating: FloatingPaths) {
    this.derivations = derivations;
    this.floating = floating;
  }

  plan(drvPath: string): Plan {
    const original = this.derivations.get(drvPath);
    const origins = this.originsOf(original);
    const derivation = this.withRealPaths(original, origins);
    const wanted: Plan["wanted"] = [];
    const want = (token: string, from = origins.get(token) ?? token) => {
      const path = typeof from === "string" ? from : this.pathOf(from);
      wanted.push({ path, from });
      return path;
    };

    const inputs = this.declaredIn(derivation, origins);
    for (const { path, drvPath: from, output } of inputs)
      want(path ?? "", from && output ? { drvPath: from, output } : path);
    // Older Nix tells the path of a content-addressed output only once it knows those of its siblings.
    for (const input of original.inputDrvs.keys()) {
      for (const [output, { path }] of this.derivations.get(input).outputs)
        if (!path) want("", { drvPath: input, output });
    }
    const declared = new Set(inputs.flatMap((input) => (input.list === "text" ? [] : [input.path])));
    const sources = this.sourcesOf(derivation, origins, declared).map(({ token, ...source }) => ({
      ...source,
      path: want(token),
    }));
    for (const [token, from] of this.lockedPackagesOf(origins.get(derivation.attrs.get("npmDeps") ?? "")))
      sources.push({ attribute: "npmDeps", part: "", role: "dependency", path: want(token, from) });
    const outputs = [...derivation.outputs.keys()].map((name) => ({ name, path: want("", { drvPath, output: name }) }));
    const read = new Set([...inputs.filter(({ isText }) => isText), ...sources].map(({ path }) => path));
    const foreign = foreignPlaces(derivation, origins).filter(
      ({ path, part }) => !read.has(path) && (part !== "" || !declared.has(path)),
    );
    for (const { path } of foreign) wanted.push({ path, from: origins.get(path) ?? path, isOptional: true });
    return { derivation, inputs, sources, foreign, outputs, wanted };
  }

  private pathOf({ drvPath, output }: OutputRef): string | undefined {
    return this.derivations.get(drvPath).outputs.get(output)?.path || this.floating.get(`${drvPath}!${output}`);
  }

  /** Where each path or placeholder in a derivation's text comes from. */
  private originsOf(derivation: Derivation): Map<string, OutputRef | string> {
    const origins = new Map<string, OutputRef | string>(derivation.inputSrcs.map((path) => [path, path]));
    for (const [drvPath, outputs] of derivation.inputDrvs) {
      for (const output of outputs)
        origins.set(this.pathOf({ drvPath, output }) ?? placeholderOf(drvPath, output), { drvPath, output });
    }
    return origins;
  }

  private withRealPaths(derivation: Derivation, origins: Map<string, OutputRef | string>): Derivation {
    const real = new Map<string, string>();
    for (const [path, from] of origins) {
      if (typeof from !== "string" && this.floating.has(`${from.drvPath}!${from.output}`))
        real.set(placeholderOf(from.drvPath, from.output), path);
    }
    if (real.size === 0) return derivation;
    const rewrite = (text: string) => text.replace(PLACEHOLDER, (placeholder) => real.get(placeholder) ?? placeholder);
    const attrs = new Map([...derivation.attrs].map(([name, text]) => [name, rewrite(text)]));
    return { ...derivation, attrs, args: derivation.args.map(rewrite) };
  }

  private describe(token: string, from: OutputRef | string) {
    if (typeof from === "string") {
      const name = withoutVersion(nameOf(from));
      return { name, path: from, drvPath: undefined, output: undefined, siblings: new Map([[from, "out"]]) };
    }
    const { pname, outputs } = this.derivations.get(from.drvPath);
    const siblings = new Map([...outputs.keys()].map((output) => [this.pathOf({ ...from, output }) ?? token, output]));
    return { ...from, name: pname, path: this.pathOf(from), siblings };
  }

  private declaredIn(derivation: Derivation, origins: Map<string, OutputRef | string>): DeclaredInput[] {
    const listed = INPUT_LISTS.flatMap(({ name: list, ...position }) =>
      [...new Set(words(derivation.attrs.get(list)))].flatMap((word): DeclaredInput[] => {
        // An entry may be a folder inside a store path. Words that are no store path, such as "false", are skipped.
        const token = origins.has(word) ? word : [...origins.keys()].find((origin) => word.startsWith(`${origin}/`));
        const from = token === undefined ? undefined : origins.get(token);
        return token && from ? [{ ...this.describe(token, from), ...position, list, isText: false }] : [];
      }),
    );
    return [...listed, ...this.textInputsOf(derivation, origins)];
  }

  private textInputsOf(derivation: Derivation, origins: Map<string, OutputRef | string>): DeclaredInput[] {
    const built = [...origins].flatMap(([token, from]) => (typeof from === "string" ? [] : [{ token, from }]));
    // A writer that is given a bare name links to the script that another derivation writes.
    const linked = /^\s*ln -s (\/\S+)\/bin\/\S+ \$out\s*$/.exec(derivation.attrs.get("buildCommand") ?? "")?.[1];
    const inner = built
      .filter(({ token }) => token === linked)
      .map(({ from }) => this.derivations.get(from.drvPath))[0];
    if (inner && isScriptWriter(inner)) return this.textInputsOf(inner, this.originsOf(inner));

    const found = new Map<string, DeclaredInput>();
    for (const { list, text } of trivialShape(derivation).pieces) {
      for (const { token, from } of text ? built : []) {
        // A member is one package, however many of its outputs are linked.
        const key = list === "paths" ? from.drvPath : token;
        const isRepeat = found.has(key) || (list === "text" && found.has(from.drvPath));
        if (isRepeat || !text.includes(token)) continue;
        found.set(key, { ...this.describe(token, from), list, isText: true, propagated: false, host: 0, target: 1 });
      }
    }
    const interpreter = isScriptWriter(derivation) ? derivation.attrs.get("interpreter") : undefined;
    const environments = built
      .filter(({ token }) => interpreter?.startsWith(token))
      .map(({ from }) => this.derivations.get(from.drvPath));
    return [...found.values(), ...environments.flatMap((environment) => this.librariesOf(environment))];
  }

  /** The members of an interpreter's `withPackages` environment that are not there for another member's sake. */
  private librariesOf(environment: Derivation): DeclaredInput[] {
    const members = this.textInputsOf(environment, this.originsOf(environment)).filter(
      (input) => input.list === "paths",
    );
    const pulledIn = members
      .map(({ drvPath }) => drvPath && this.derivations.get(drvPath).attrs.get("propagatedBuildInputs"))
      .join(" ");
    return members
      .filter(
        ({ name, siblings }) =>
          !/^((python|pypy|perl)\d?|bin)$/.test(name) && ![...siblings.keys()].some((path) => pulledIn.includes(path)),
      )
      .map((member) => ({ ...member, list: "libraries" }));
  }

  private sourcesOf(derivation: Derivation, origins: Map<string, OutputRef | string>, declared: Set<unknown>) {
    const sources = new Map<string, Omit<Source, "path"> & { token: string }>();
    const attributes = [...derivation.attrs, ["args", derivation.args.join(" ")] as const];
    const { copied } = trivialShape(derivation);
    for (const [attribute, text] of attributes.sort(
      ([a], [b]) => Number(roleOf(a) === "extra") - Number(roleOf(b) === "extra"),
    )) {
      const role = roleOf(attribute);
      if (LIST_NAMES.has(attribute) || NOT_SOURCES.test(attribute) || copied.includes(attribute) || !text.includes("/"))
        continue;
      const named = [...origins]
        .filter(([token]) => text.includes(token))
        .sort(([a], [b]) => text.indexOf(a) - text.indexOf(b));
      for (const [token, from] of named) {
        if (role === "extra" && (declared.has(token) || STDENV_SCRIPT.test(token) || !this.holdsSource(from))) continue;
        // `src = "${monorepo}/part"` names a folder inside a store path, and each patch may too.
        const parts =
          role === "extra"
            ? [""]
            : words(text).flatMap((word) => (word.startsWith(token) ? [word.slice(token.length)] : []));
        for (const part of parts)
          if (!sources.has(token + part)) sources.set(token + part, { attribute, token, part, role });
      }
    }
    return [...sources.values()];
  }

  /** `importNpmLock` makes only a lock file, which points at each package (pkgs/build-support/node/import-npm-lock). */
  private lockedPackagesOf(npmDeps: OutputRef | string | undefined): [string, OutputRef | string][] {
    if (typeof npmDeps !== "object") return [];
    const derivation = this.derivations.get(npmDeps.drvPath);
    const lock = derivation.attrs.get("packageLock");
    return lock ? [...this.originsOf(derivation)].filter(([token]) => lock.includes(token)) : [];
  }

  /** Fetched or written text, as opposed to a package that the derivation merely runs. */
  private holdsSource(from: OutputRef | string): boolean {
    if (typeof from === "string") return true;
    const derivation = this.derivations.get(from.drvPath);
    return (
      isFixedOutput(derivation) ||
      derivation.name === "source" ||
      trivialShape(derivation).copied.some((attribute) => /^(text|content|buildPhase)$/.test(attribute))
    );
  }
}
