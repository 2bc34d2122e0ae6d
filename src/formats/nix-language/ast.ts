/** Offsets into latin1-decoded text, so also into the file's bytes. `end` is exclusive. */
export interface Range {
  start: number;
  end: number;
}

type Shape<Kind extends string, Fields> = Range & { kind: Kind } & Fields;

/** One step of an attribute path. It has a `name` unless only evaluation can tell it. */
export interface Key extends Range {
  name: string | undefined;
  /** The string or the inside of `${…}`, unless the key is a bare word. */
  expression: Expression | undefined;
}

export type Identifier = Shape<"identifier", { name: string }>;
export type Formal = Shape<"formal", { name: string; fallback: Expression | undefined; comma: number | undefined }>;
export type Assignment = Shape<"assignment", { path: Key[]; value: Expression }>;
export type Inherit = Shape<"inherit", { from: Expression | undefined; names: Identifier[] }>;
export type Binding = Assignment | Inherit;

export interface Pattern extends Range {
  formals: Formal[];
  ellipsis: boolean;
}

/** `parameter` is the `x` of `x: …`, or the `args` of `args@{ … }: …`. */
export type Lambda = Shape<
  "lambda",
  { parameter: Identifier | undefined; pattern: Pattern | undefined; body: Expression }
>;
export type Let = Shape<"let", { bindings: Binding[]; inKeyword: Range; body: Expression }>;
export type With = Shape<"with", { scope: Expression; body: Expression }>;
export type Apply = Shape<"apply", { callee: Expression; argument: Expression }>;
/** `oldLet` is `let { … }`, a recursive set that stands for its attribute `body`. */
export type AttributeSet = Shape<"set" | "oldLet", { recursive: boolean; bindings: Binding[] }>;
/** Text parts are as written, with their escapes and indentation. */
export type Text = Shape<"string", { indented: boolean; parts: (string | Expression)[] }>;
export type Path = Shape<"path", { parts: (string | Expression)[] }>;

export type Operator =
  ("|>" | "<|" | "->" | "||" | "&&" | "==" | "!=" | "<" | ">" | "<=" | ">=") | ("//" | "+" | "-" | "*" | "/" | "++");

export type Expression =
  | Identifier
  | Lambda
  | Let
  | With
  | Apply
  | AttributeSet
  | Text
  | Path
  | Shape<"number" | "uri" | "searchPath" | "currentPosition", { text: string }>
  | Shape<"list", { items: Expression[] }>
  | Shape<"parentheses", { inner: Expression }>
  | Shape<"select", { subject: Expression; path: Key[]; fallback: Expression | undefined }>
  | Shape<"has", { subject: Expression; path: Key[] }>
  | Shape<"unary", { operator: "!" | "-"; operand: Expression }>
  | Shape<"binary", { operator: Operator; left: Expression; right: Expression }>
  | Shape<"if", { condition: Expression; whenTrue: Expression; whenFalse: Expression }>
  | Shape<"assert", { condition: Expression; body: Expression }>;

export type Node = Expression | Binding | Formal;

const NONE: readonly Expression[] = [];
const isComputed = (key: Key) => key.expression !== undefined;
const inKeys = (path: Key[]) => (path.some(isComputed) ? path.flatMap((key) => key.expression ?? []) : NONE);

/** In source order. An identifier among them is always a use of a variable, never a declaration. */
export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case "lambda":
      return [...(node.pattern?.formals ?? []), node.body];
    case "formal":
      return node.fallback ? [node.fallback] : [];
    case "let":
      return [...node.bindings, node.body];
    case "set":
    case "oldLet":
      return node.bindings;
    case "assignment":
      return [...inKeys(node.path), node.value];
    case "inherit":
      return node.from ? [node.from] : node.names;
    case "with":
      return [node.scope, node.body];
    case "apply":
      return [node.callee, node.argument];
    case "string":
    case "path":
      return node.parts.filter((part) => typeof part !== "string");
    case "list":
      return node.items;
    case "parentheses":
      return [node.inner];
    case "select":
      return [node.subject, ...inKeys(node.path), ...(node.fallback ? [node.fallback] : [])];
    case "has":
      return [node.subject, ...inKeys(node.path)];
    case "unary":
      return [node.operand];
    case "binary":
      return [node.left, node.right];
    case "if":
      return [node.condition, node.whenTrue, node.whenFalse];
    case "assert":
      return [node.condition, node.body];
    default:
      return NONE;
  }
}

/** Visits every node, parents first. */
export function walk(root: Node, visit: (node: Node, parent: Node | undefined) => void): void {
  const pending = [root];
  const parents: (Node | undefined)[] = [undefined];
  for (let node = pending.pop(); node; node = pending.pop()) {
    visit(node, parents.pop());
    for (const child of childrenOf(node).toReversed()) {
      pending.push(child);
      parents.push(node);
    }
  }
}

export function withoutParentheses(node: Expression): Expression {
  return node.kind === "parentheses" ? withoutParentheses(node.inner) : node;
}

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** The value of a string without interpolation. Of indented strings, only plain ones of one line have one here. */
export function constantText(expression: Expression): string | undefined {
  const node = withoutParentheses(expression);
  if (node.kind === "uri") return node.text;
  if (node.kind !== "string" || node.parts.length > 1) return undefined;
  const [text = ""] = node.parts;
  if (typeof text !== "string") return undefined;
  if (node.indented) return /\n|''/.test(text) ? undefined : text.replace(/^ +/, "");
  if (!/[\\\r]/.test(text)) return text;
  return text.replace(/\\(.)|\r\n?/gs, (_, escaped = "\n") => ESCAPES[escaped] ?? escaped);
}
