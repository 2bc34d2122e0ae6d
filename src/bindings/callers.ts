import { basename, dirname } from "node:path";
import type { Apply, Assignment, Expression, Lambda, Node } from "../formats/nix-language/ast.ts";
import { locator, type Position } from "../formats/nix-language/position.ts";
import { type CallIndex, type ParsedFile, type Reference, remembered } from "./call-index.ts";
import {
  CALLS_WITH_SET,
  calleeName,
  conventionalName,
  hasValueOf,
  headOf,
  lambdaFor,
  letValue,
  nameOf,
  type Passed,
  passedBy,
} from "./call-sites.ts";
import { usesOfFile } from "./file-uses.ts";
import { isInside, type NixFile, shownPath } from "./nix-file.ts";
import { strayOverrides } from "./overrides.ts";

export interface Caller extends Position {
  path: string;
  /** `passes` names the argument, `may-pass` gives a set that we cannot see, and `inspects` reads the pattern. */
  reason: "passes" | "may-pass" | "inspects";
}

/** An expression that leads to the function. */
interface Flow {
  file: ParsedFile;
  node: Node;
  /** How many other arguments it takes before the one that meets the pattern. */
  pending: number;
  /** Inside a home-made `callPackage`: its functions, whose parameters were looked at where it is called. */
  relays?: Lambda[];
}

interface Sighting {
  file: NixFile;
  offset: number;
  reason: Caller["reason"];
}

const MAX_PENDING = 16;
const TESTS_TYPE = /^(is[A-Z]\w+|typeOf)$/;

const lambdasOf = (node: Expression): Lambda[] => (node.kind === "lambda" ? [node, ...lambdasOf(node.body)] : []);

/** Follows a function to where it is called. It errs towards finding a caller. */
class Tracer {
  readonly sightings: Sighting[] = [];
  /** Attributes whose `.override` reaches the function. */
  private readonly packageNames = new Set<string>();
  private isPackage = false;
  /** `callPackages` gives the function's `override` to every member of the result, whatever its name. */
  private isSetOfPackages = false;
  private readonly seen = new Map<Node, Set<number>>();
  private readonly queue: Flow[] = [];
  private readonly index: CallIndex;
  private readonly name: string;

  constructor(index: CallIndex, name: string) {
    this.index = index;
    this.name = name;
  }

  trace(file: ParsedFile, lambda: Lambda): void {
    this.follow({ file, node: lambda, pending: 0 });
    for (const flow of this.queue) this.step(flow);
    if (!this.isPackage) return;
    this.findOverrides();
    this.findStrayOverrides(lambda);
  }

  private findOverrides(): void {
    const names = this.index.withAliases(this.packageNames);
    for (const override of this.index.overrides) {
      const { file, offset } = override;
      if (override.origins.some((origin) => names.has(origin))) {
        if (override.isInspected) this.note(file, offset, "inspects");
        else this.call(file, offset, override);
      } else if (this.isSetOfPackages) this.call(file, offset, { ...override, isComplete: true }, "may-pass");
    }
  }

  private findStrayOverrides(lambda: Lambda): void {
    const { named, open } = strayOverrides(this.index);
    const { formals = [], ellipsis = false } = lambda.pattern ?? {};
    const takes = (wanted: string) => ellipsis || formals.some(({ name }) => name === wanted);
    const places = named.get(this.name)?.filter(({ always }) => always.every(takes)) ?? [];
    const read = places.find((place) => place.isRead);
    if (read) this.note(read.file, read.offset, "inspects");
    // An argument with a default is there to be passed, so any set that cannot be seen may hold it.
    const isOption = formals.some(({ name, fallback }) => name === this.name && fallback);
    const place = places[0] ?? (isOption ? open : undefined);
    if (place) this.note(place.file, place.offset, "may-pass");
  }

  private note(file: NixFile, offset: number, reason: Caller["reason"]): void {
    this.sightings.push({ file, offset, reason });
  }

  private call(file: NixFile, offset: number, passed: Passed, reason: Caller["reason"] = "passes"): void {
    const named = passed.names.find(({ name }) => name === this.name);
    if (named) this.note(file, named.offset, reason);
    else if (!passed.isComplete) this.note(file, offset, "may-pass");
  }

  private follow(flow: Flow): void {
    const seen = remembered(this.seen, flow.node, () => new Set<number>());
    if (flow.pending > MAX_PENDING) this.escape(flow);
    else if (!seen.has(flow.pending)) this.queue.push(flow);
    seen.add(flow.pending);
  }

  private escape({ file, node }: Pick<Flow, "file" | "node">): void {
    this.note(file, node.start, "may-pass");
  }

  private step(flow: Flow): void {
    const { file, node, pending } = flow;
    const parent = file.parentOf(node);
    if (!parent) this.leaveFile(flow);
    else if (parent.kind === "lambda") this.follow({ ...flow, node: parent, pending: pending + 1 });
    else if (parent.kind === "assignment") this.bind(flow, parent);
    else if (parent.kind === "apply" && parent.callee === node) this.apply(flow, parent);
    else if (parent.kind === "apply") this.passTo(flow, parent);
    else if (hasValueOf(parent, node)) this.follow({ ...flow, node: parent });
    else this.escape(flow);
  }

  private leaveFile({ file, pending }: Flow): void {
    const { loads, escapes, isAccountedFor } = usesOfFile(this.index, file.path);
    for (const load of loads) this.follow({ file: load.file, node: load.node, pending });
    for (const place of escapes) this.escape(place);
    const names = this.index.pathsOf(file.path).map(conventionalName);
    if (pending === 0) {
      this.isPackage = true;
      for (const name of names) this.packageNames.add(name);
    } else if (loads.length === 0 || !isAccountedFor) {
      // No file names this one, so `callPackage` is taken to call it. What that returns, anyone can call.
      this.note(file, file.root.start, "may-pass");
    }
    for (const other of this.index.unparsed) {
      const isConcerned = [...names, "override"].some((name) => other.source.includes(name));
      const offset = isConcerned ? other.source.indexOf(this.name) : -1;
      if (offset >= 0) this.note(other, offset, "may-pass");
    }
  }

  private bind(flow: Flow, binding: Assignment): void {
    const { file } = flow;
    const name = binding.path.at(-1)?.name;
    // Nix takes the arguments of `outputs` for inputs of the flake.
    if (name === "outputs" && basename(file.path) === "flake.nix") this.note(file, binding.start, "inspects");
    const binder = binding.path[0] && file.declaredAt(binding.path[0]);
    const isVariable = binder !== undefined && binding.path.length === 1;
    if (isVariable) for (const use of binder.uses) this.follow({ ...flow, node: use.identifier });
    if (!(isVariable && binder.kind === "let")) this.escape(flow);
  }

  private apply(flow: Flow, call: Apply): void {
    const { file, pending, relays } = flow;
    if (pending > 0) this.follow({ ...flow, node: call, pending: pending - 1 });
    else this.call(file, call.argument.start, passedBy(file, call.argument, relays));
  }

  private passTo(flow: Flow, call: Apply): void {
    const { file } = flow;
    const callee = calleeName(call);
    const outer = file.parentOf(call);
    if (callee === "import" && call.callee.kind !== "apply") this.follow({ ...flow, node: call });
    else if (callee === "functionArgs") this.note(file, call.start, "inspects");
    else if (CALLS_WITH_SET.test(callee) && outer?.kind === "apply" && outer.callee === call) {
      this.apply(flow, outer);
      this.enterLoaders(flow, call);
      if (flow.pending === 0) this.namePackage(flow, outer);
    } else if (!TESTS_TYPE.test(callee)) this.escape(flow);
  }

  /** A function that is named like `callPackage`, but does not ask what is wanted, may add arguments of its own. */
  private enterLoaders({ file, pending }: Flow, call: Apply): void {
    for (const loader of this.definitionsOf(file, call)) {
      const { start, end } = loader.node;
      const parameter = lambdaFor(loader.node, call)?.parameter;
      if (!parameter || loader.file.source.slice(start, end).includes("functionArgs")) continue;
      for (const use of loader.file.declaredAt(parameter)?.uses ?? []) {
        this.follow({ file: loader.file, node: use.identifier, pending, relays: lambdasOf(loader.node) });
      }
    }
  }

  private definitionsOf(file: ParsedFile, call: Apply): Reference[] {
    const local = letValue(file, headOf(call));
    if (local) return [{ file, node: local }];
    const name = calleeName(call);
    // Many folders have a `callPackage` of their own, which is taken to serve the files below them.
    const isInReach = (loader: Reference) => name !== "callPackage" || isInside(dirname(loader.file.path), file.path);
    return this.index.loadersNamed(name).filter(isInReach);
  }

  private namePackage({ file, relays }: Flow, call: Apply): void {
    this.isPackage = true;
    this.isSetOfPackages ||= calleeName(call).includes("Packages");
    if (relays) return;
    let holder: Node | undefined = call;
    while (holder && holder.kind !== "assignment") {
      const outer: Node | undefined = file.parentOf(holder);
      if (holder.kind === "select" && nameOf(holder) === "override") {
        const isCalled = outer?.kind === "apply" && outer.callee === holder;
        if (isCalled) this.call(file, outer.argument.start, passedBy(file, outer.argument));
        else this.escape({ file, node: holder });
      }
      holder = outer;
    }
    const name = holder ? holder.path.at(-1)?.name : conventionalName(file.path);
    if (name) this.packageNames.add(name);
    else this.isSetOfPackages = true;
  }
}

const locators = new WeakMap<NixFile, (offset: number) => Position>();

/**
 * The places that rely on a function's pattern having this argument, the certain ones first.
 * It can be removed if there is none. `file` may be newer than its copy in the index.
 */
export function findCallers(index: CallIndex, file: ParsedFile, lambda: Lambda, name: string): Caller[] {
  const tracer = new Tracer(index, name);
  tracer.trace(file, lambda);
  const certain = tracer.sightings.filter(({ reason }) => reason !== "may-pass");
  // A pattern with `...` takes whatever an unseen set holds.
  const possible = lambda.pattern?.ellipsis ? [] : tracer.sightings.filter(({ reason }) => reason === "may-pass");
  return [...certain, ...possible].map(({ file: holder, offset, reason }) => {
    const positionOf = remembered(locators, holder, () => locator(holder.source));
    return { path: holder.path, reason, ...positionOf(offset) };
  });
}

const VERBS = { passes: "passes it", "may-pass": "may pass it", inspects: "reads the function's arguments" };

export function describeCaller({ path, line, column, reason }: Caller): string {
  return `${shownPath(path)}:${line}:${column} ${VERBS[reason]}`;
}
