import type { Apply, Assignment, Node } from "../formats/nix-language/ast.ts";
import { type CallIndex, type ParsedFile, type PathValue, remembered, spellingsOf } from "./call-index.ts";
import { calleeName, hasValueOf, headOf, lambdaFor, letValue } from "./call-sites.ts";
import { foldersAbove, isInside } from "./nix-file.ts";
import { isLoader, matcherOf, suffixAddedBy, UNKNOWN } from "./path-shapes.ts";

interface Place {
  file: ParsedFile;
  node: Node;
}

/** Where the path of a file goes. */
export interface FileUses {
  /** Arguments of `import` or `callPackage`. */
  loads: Place[];
  /** Where it, or a folder above it, goes out of sight. */
  escapes: Place[];
  /** Something is known to load it, which is more than a computed path shows. */
  isAccountedFor: boolean;
}

/** These give each package in a folder to `callPackage`, with an empty set. */
const CALLS_FOLDER = /^(mkAutoCalled\w+|packagesFromDirectory\w*)$/;
/** These copy, list or compare a path. They neither import it nor give paths that could be imported. */
const LOADS_NOTHING =
  /^(read(Dir|File|FileType)|path(Exists|Is\w+|Type)|is[A-Z]\w+|baseNameOf|hashFile|(clean|filter)Source\w*|sourceBy\w+|sourceFilesBy\w+|gitignore\w+|gitTracked\w*|fileFilter|(has|remove)Prefix|stringLength)$/;
const SOURCE_ATTRIBUTE = /^(srcs?|root|fileset)$/;
/** Libraries such as haumea and Snowfall import what is in their `src`. */
const LOADS_SOURCE = /load|import|mkFlake|mkLib/i;
/** A function that adds to a path and calls itself would otherwise never end. */
const MAX_SHAPES_PER_NODE = 8;

/** Follows every path that can lead to one file, through variables, local functions and `+`. */
class PathTracer {
  readonly uses: FileUses = { loads: [], escapes: [], isAccountedFor: false };
  /** `path = ./.;` is in most repositories, and so counts only for a file that nothing else is known to load. */
  private readonly enclosingEscapes: Place[] = [];
  private readonly seen = new Map<Node, Set<string>>();
  private readonly queue: PathValue[] = [];
  private readonly index: CallIndex;
  private readonly path: string;
  private readonly folders: string[];

  constructor(index: CallIndex, path: string) {
    this.index = index;
    this.path = path;
    this.folders = foldersAbove(path);
    this.uses.isAccountedFor = /\/pkgs\/by-name\/[^/]+\/[^/]+\/package\.nix$/.test(path);
  }

  trace(): FileUses {
    for (const start of this.index.pathValuesNear(this.path)) this.follow(start);
    for (const value of this.queue) this.step(value);
    if (!this.uses.isAccountedFor) this.uses.escapes.push(...this.enclosingEscapes);
    return this.uses;
  }

  private follow(value: PathValue): void {
    const shapes = remembered(this.seen, value.node, () => new Set<string>());
    if (shapes.has(value.shape) || value.shape.endsWith("/pkgs/by-name")) return;
    if (shapes.add(value.shape).size > MAX_SHAPES_PER_NODE) this.escape(value);
    else this.queue.push(value);
  }

  private escape(value: PathValue, into = this.uses.escapes): void {
    const matches = matcherOf(value.shape);
    if (matches(this.path) || this.folders.some(matches)) into.push(value);
  }

  /** It is put in a set or a list. */
  private store(value: PathValue): void {
    const isEnclosing = !value.shape.includes(UNKNOWN) && isInside(value.shape, value.file.path);
    this.escape(value, isEnclosing ? this.enclosingEscapes : this.uses.escapes);
  }

  private step(value: PathValue): void {
    const { file, node, shape } = value;
    const parent = file.parentOf(node);
    const suffix = parent && suffixAddedBy(parent, node);
    if (!parent) this.store(value);
    else if (suffix !== undefined) this.follow({ file, node: parent, shape: shape + suffix });
    else if (hasValueOf(parent, node)) this.follow({ ...value, node: parent });
    else if (parent.kind === "assignment") this.bind(value, parent);
    else if (parent.kind === "inherit" && node.kind === "identifier") this.inherit(value, node.name);
    else if (parent.kind === "apply") this.passTo(value, parent);
    else if (parent.kind !== "string" || matcherOf(shape)(this.path)) this.store(value);
  }

  private followUses(value: PathValue, declaration: Node | Assignment["path"][number]): void {
    for (const use of value.file.declaredAt(declaration)?.uses ?? []) this.follow({ ...value, node: use.identifier });
  }

  private bind(value: PathValue, binding: Assignment): void {
    const { file } = value;
    const [key, deeper] = binding.path;
    const holder = file.parentOf(binding);
    if (key && !deeper) this.followUses(value, key);
    if (holder?.kind === "let" && !deeper) return;
    const name = binding.path.at(-1)?.name ?? "";
    this.followName(value, name);
    const taker = holder && file.parentOf(holder);
    const callee = taker?.kind === "apply" ? calleeName(taker) : "";
    if (CALLS_FOLDER.test(callee)) this.callFolder(value);
    else if (LOADS_SOURCE.test(callee) && callee !== "import") this.escape(value);
    else if (!SOURCE_ATTRIBUTE.test(name) && callee !== "path") this.store(value);
  }

  private followName({ shape }: PathValue, name: string): void {
    for (const load of this.index.loadsThrough(name)) this.follow({ ...load, shape });
  }

  private inherit(value: PathValue, name: string): void {
    this.followName(value, name);
    this.followUses(value, value.node);
    if (!SOURCE_ATTRIBUTE.test(name)) this.store(value);
  }

  private callFolder({ shape }: PathValue): void {
    this.uses.isAccountedFor ||= this.folders.some(matcherOf(shape));
  }

  private passTo(value: PathValue, call: Apply): void {
    const { file, shape } = value;
    const callee = calleeName(call);
    const head = headOf(call);
    const parameter = lambdaFor(letValue(file, head) ?? head, call)?.parameter;
    if (isLoader(callee)) {
      if (!spellingsOf(this.path).some(matcherOf(shape))) return;
      this.uses.loads.push(value);
      this.uses.isAccountedFor ||= !shape.includes(UNKNOWN);
    } else if (parameter) this.followUses(value, parameter);
    else if (callee === "toString") this.follow({ ...value, node: call });
    else if (CALLS_FOLDER.test(callee)) this.callFolder(value);
    else if (!LOADS_NOTHING.test(callee)) this.escape(value);
  }
}

const traced = new WeakMap<CallIndex, Map<string, FileUses>>();

export function usesOfFile(index: CallIndex, path: string): FileUses {
  const known = remembered(traced, index, () => new Map<string, FileUses>());
  return remembered(known, path, () => {
    const all = index.pathsOf(path).map((spelling) => new PathTracer(index, spelling).trace());
    return {
      loads: all.flatMap((uses) => uses.loads),
      escapes: all.flatMap((uses) => uses.escapes),
      isAccountedFor: all.some((uses) => uses.isAccountedFor),
    };
  });
}
