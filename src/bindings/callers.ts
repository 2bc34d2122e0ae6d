import { basename } from "node:path";
import { type Assignment, constantText, type Expression, type Lambda, type Node } from "../formats/nix-language/ast.ts";
import { locator, type Position, readable } from "../formats/nix-language/position.ts";
import type { CallIndex, ParsedFile } from "./call-index.ts";
import { conventionalName, headOf, nameOf, type Passed, passedBy } from "./call-sites.ts";
import { type NixFile, shownPath } from "./nix-file.ts";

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
  /** For a computed path, the file that it could be. It counts only where it is imported or called. */
  guess?: string;
}

/** Functions that take a function or its file and then a set, and give it that set and at most what it asks for. */
const CALLS_WITH_SET = /^(call\w*Packages?\w*|callFromScope\w*|makeOverridable)$/;
const MAX_PENDING = 16;

/** Follows a function to where it is called. It errs towards finding a caller. */
class Tracer {
  readonly callers: Caller[] = [];
  /** Attributes whose `.override` reaches the function. */
  readonly packageNames = new Set<string>();
  isPackage = false;
  private readonly seen = new Map<Node, Set<number>>();
  private readonly queue: Flow[] = [];
  private readonly index: CallIndex;
  private readonly name: string;

  constructor(index: CallIndex, name: string) {
    this.index = index;
    this.name = name;
  }

  trace(start: Flow): void {
    this.follow(start);
    for (const flow of this.queue) this.step(flow);
  }

  note(file: NixFile | ParsedFile, offset: number, reason: Caller["reason"]): void {
    const positionOf = "positionOf" in file ? file.positionOf : locator(file.source);
    this.callers.push({ path: file.path, reason, ...positionOf(offset) });
  }

  call(file: NixFile, offset: number, { names, isComplete }: Passed): void {
    const named = names.find((it) => it.name === this.name);
    if (named) this.note(file, named.offset, "passes");
    else if (!isComplete) this.note(file, offset, "may-pass");
  }

  private follow(flow: Flow): void {
    const seen = this.seen.get(flow.node) ?? new Set();
    if (flow.pending > MAX_PENDING) this.escape(flow);
    else if (!seen.has(flow.pending)) this.queue.push(flow);
    this.seen.set(flow.node, seen.add(flow.pending));
  }

  private escape({ file, node, guess }: Flow): void {
    if (!guess) this.note(file, node.start, "may-pass");
  }

  private step(flow: Flow): void {
    const { file, node, pending } = flow;
    const parent = file.parentOf(node);
    if (flow.guess && endsInOtherFile(node, flow.guess)) return;
    if (!parent) this.leaveFile(flow);
    else if (parent.kind === "lambda") this.follow({ ...flow, node: parent, pending: pending + 1 });
    else if (parent.kind === "assignment") this.bind(flow, parent);
    else if (parent.kind === "apply" && parent.callee === node) this.apply(flow, parent);
    else if (parent.kind === "apply") this.passTo(flow, parent);
    else if (hasValueOf(parent, node) || (flow.guess && parent.kind === "binary"))
      this.follow({ ...flow, node: parent });
    else this.escape(flow);
  }

  private leaveFile(flow: Flow): void {
    const { file, pending } = flow;
    const references = this.index.referencesTo(file.path);
    for (const { isComputed, ...place } of references)
      this.follow({ ...place, pending, guess: isComputed ? file.path : undefined });
    const name = conventionalName(file.path);
    if (pending === 0) {
      this.isPackage = true;
      this.packageNames.add(name);
    } else if (references.every((it) => it.isComputed)) {
      // No file names this one, so `callPackage` is taken to call it. What that returns, anyone can call.
      this.note(file, file.root.start, "may-pass");
    }
    for (const other of this.index.unparsed) {
      if (other.source.includes(name) && other.source.includes(this.name)) {
        this.note(other, other.source.indexOf(this.name), "may-pass");
      }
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
    const isSourceTree = name === "src" && flow.node.kind === "path";
    if (!(isVariable && binder.kind === "let") && !isSourceTree) this.escape(flow);
  }

  private apply(flow: Flow, call: Expression & { kind: "apply" }): void {
    const { file, pending } = flow;
    if (pending > 0) this.follow({ file, node: call, pending: pending - 1 });
    else this.call(file, call.argument.start, passedBy(file, call.argument));
  }

  private passTo(flow: Flow, call: Expression & { kind: "apply" }): void {
    const { file } = flow;
    const callee = nameOf(headOf(call)) ?? "";
    const outer = file.parentOf(call);
    if (callee === "import" && call.callee.kind !== "apply") this.follow({ ...flow, node: call, guess: undefined });
    else if (callee === "functionArgs") this.note(file, call.start, "inspects");
    else if (CALLS_WITH_SET.test(callee) && outer?.kind === "apply" && outer.callee === call) {
      this.apply(flow, outer);
      if (flow.pending === 0) this.namePackage(file, outer);
    } else this.escape({ ...flow, guess: CALLS_WITH_SET.test(callee) ? undefined : flow.guess });
  }

  private namePackage(file: ParsedFile, call: Expression): void {
    this.isPackage = true;
    let holder: Node | undefined = call;
    while (holder && holder.kind !== "assignment") {
      const outer: Node | undefined = file.parentOf(holder);
      if (holder.kind === "select" && nameOf(holder) === "override" && outer?.kind === "apply") {
        this.call(file, outer.argument.start, passedBy(file, outer.argument));
      }
      holder = outer;
    }
    const name = holder ? holder.path.at(-1)?.name : conventionalName(file.path);
    if (name) this.packageNames.add(name);
  }
}

/** `folder + "/b.nix"` cannot be `a.nix`, whatever the folder. */
function endsInOtherFile(node: Node, path: string): boolean {
  const end = node.kind === "binary" ? constantText(node.right) : node.kind === "path" && node.parts.at(-1);
  return typeof end === "string" && end.endsWith(".nix") && !path.endsWith(basename(readable(end)));
}

function hasValueOf(parent: Node, child: Node): boolean {
  if (parent.kind === "if") return parent.condition !== child;
  return parent.kind === "parentheses" || ("body" in parent && parent.body === child);
}

/**
 * The places that rely on a function's pattern having this argument, the certain ones first.
 * It can be removed if there is none. `file` may be newer than its copy in the index.
 */
export function findCallers(index: CallIndex, file: ParsedFile, lambda: Lambda, name: string): Caller[] {
  const tracer = new Tracer(index, name);
  tracer.trace({ file, node: lambda, pending: 0 });
  const names = index.withAliases(tracer.packageNames);
  for (const { file, receiver, offset, ...passed } of tracer.isPackage ? index.overrides : []) {
    const named = receiver === undefined && passed.names.find((it) => it.name === name);
    if (named) tracer.note(file, named.offset, "may-pass");
    else if (receiver !== undefined && names.has(receiver)) tracer.call(file, offset, passed);
  }
  const certain = tracer.callers.filter((it) => it.reason !== "may-pass");
  // A pattern with `...` takes whatever an unseen set holds.
  return lambda.pattern?.ellipsis ? certain : [...certain, ...tracer.callers.filter((it) => it.reason === "may-pass")];
}

const VERBS = { passes: "passes it", "may-pass": "may pass it", inspects: "reads the function's arguments" };

export function describeCaller({ path, line, column, reason }: Caller): string {
  return `${shownPath(path)}:${line}:${column} ${VERBS[reason]}`;
}
