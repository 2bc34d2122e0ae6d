import {
  type Binding,
  constantText,
  type Expression,
  type Formal,
  type Identifier,
  type Key,
  type Lambda,
  type Operator,
  type Pattern,
} from "./ast.ts";
import { Cursor } from "./cursor.ts";
import { pathLiteral, stringLiteral } from "./literals.ts";
import { NixSyntaxError } from "./position.ts";

/** From the loosest to the tightest. `not` and `negate` stand for the prefixes `!` and `-`. */
const LEVELS = ["|> <|", "->", "||", "&&", "== !=", "< > <= >=", "//", "not", "+ -", "* /", "++", "?", "negate"];
const PRECEDENCE = new Map(
  LEVELS.flatMap((level, index) => level.split(" ").map((type) => [type, index + 1] as const)),
);
const RIGHT_TO_LEFT = new Set(["<|", "->", "//", "++"]);
const UNCHAINED = new Set(["==", "!=", "<", ">", "<=", ">="]);
const AFTER_FORMAL = new Set([",", "?", "}"]);
const STARTS_OPERAND = new Set(`identifier number uri path searchPath " '' ( [ { rec let`.split(" "));

export function parseSyntax(source: string): Expression {
  const at = new Cursor(source);
  const root = expression(at);
  return at.is("end") ? root : at.unexpected();
}

function expression(at: Cursor): Expression {
  at.descend();
  const node = startsLambda(at) ? lambda(at) : (keywordForm(at) ?? operation(at, 1));
  at.depth--;
  return node;
}

function keywordForm(at: Cursor): Expression | undefined {
  const { start, type } = at.token;
  if (type === "if") {
    at.take();
    const condition = closedBy(at, "then");
    const whenTrue = closedBy(at, "else");
    return { kind: "if", start, condition, whenTrue, whenFalse: expression(at), end: at.end };
  }
  if (type === "with" || type === "assert") {
    at.take();
    const head = closedBy(at, ";");
    const rest = { start, body: expression(at), end: at.end };
    return type === "with" ? { kind: type, scope: head, ...rest } : { kind: type, condition: head, ...rest };
  }
  if (type !== "let" || at.byteAfter(at.token) === "{") return undefined;
  at.take();
  const bindings = bindingsUntil(at, "in");
  const inKeyword = { start: at.end - "in".length, end: at.end };
  return { kind: "let", start, bindings, inKeyword, body: expression(at), end: at.end };
}

function closedBy(at: Cursor, closer: string): Expression {
  const node = expression(at);
  at.expect(closer);
  return node;
}

function startsLambda(at: Cursor): boolean {
  if (at.is("identifier")) return at.endsParameter(at.token);
  if (!at.is("{")) return false;
  const first = at.after(at.token);
  if (first.type === "}") return at.endsParameter(first);
  return first.type === "..." || (first.type === "identifier" && AFTER_FORMAL.has(at.byteAfter(first)));
}

function lambda(at: Cursor): Lambda {
  const { start } = at.token;
  let parameter = at.is("identifier") ? at.identifier() : undefined;
  const pattern = !parameter || at.accept("@") ? patternOf(at) : undefined;
  if (!parameter && at.accept("@")) parameter = at.identifier();
  at.expect(":");
  return { kind: "lambda", start, parameter, pattern, body: expression(at), end: at.end };
}

function patternOf(at: Cursor): Pattern {
  const { start } = at.expect("{");
  const formals: Formal[] = [];
  let isOpen = true;
  while (isOpen && at.is("identifier")) {
    const { name, start } = at.identifier();
    const fallback = at.accept("?") && expression(at);
    const { end } = at;
    const comma = at.accept(",")?.start;
    formals.push({ kind: "formal", start, end, name, fallback, comma });
    isOpen = comma !== undefined;
  }
  const ellipsis = isOpen && at.accept("...") !== undefined;
  if (!at.accept("}")) at.unexpected(isOpen ? "'}'" : "',' or '}'");
  return { start, end: at.end, formals, ellipsis };
}

function operation(at: Cursor, loosest: number): Expression {
  const { depth } = at;
  const { start } = at.token;
  let left = prefixed(at) ?? application(at);
  for (;;) {
    const { type } = at.token;
    const level = PRECEDENCE.get(type) ?? 0;
    if (level < loosest) break;
    // The two pipes do not mix without parentheses.
    if (type === "<|" && left.kind === "binary" && left.operator === "|>") at.unexpected();
    at.descend();
    at.take();
    if (type === "?") {
      left = { kind: "has", start, subject: left, path: attributePath(at), end: at.end };
      continue;
    }
    const right = operation(at, RIGHT_TO_LEFT.has(type) ? level : level + 1);
    if (type === "<|" && right.kind === "binary" && right.operator === "|>") {
      throw new NixSyntaxError("syntax error: '<|' and '|>' need parentheses to be mixed", start);
    }
    if (UNCHAINED.has(type) && PRECEDENCE.get(at.token.type) === level) at.unexpected();
    left = { kind: "binary", start, end: at.end, operator: type as Operator, left, right };
  }
  at.depth = depth;
  return left;
}

function prefixed(at: Cursor): Expression | undefined {
  const { start, type } = at.token;
  if (type !== "!" && type !== "-") return undefined;
  at.descend();
  at.take();
  const operand = operation(at, PRECEDENCE.get(type === "!" ? "not" : "negate") ?? 0);
  return { kind: "unary", start, end: at.end, operator: type, operand };
}

function application(at: Cursor): Expression {
  let callee = selection(at);
  while (STARTS_OPERAND.has(at.token.type)) {
    at.descend();
    callee = { kind: "apply", start: callee.start, callee, argument: selection(at), end: at.end };
  }
  return callee;
}

function selection(at: Cursor): Expression {
  const subject = operand(at);
  const { start } = subject;
  // `map or [ … ]` passes a variable named `or`.
  if (at.is("or")) return { kind: "apply", start, callee: subject, argument: at.identifier("or"), end: at.end };
  if (!at.accept(".")) return subject;
  const path = attributePath(at);
  return { kind: "select", start, subject, path, fallback: at.accept("or") && nestedSelection(at), end: at.end };
}

function nestedSelection(at: Cursor): Expression {
  at.descend();
  const node = selection(at);
  at.depth--;
  return node;
}

function operand(at: Cursor): Expression {
  const { start, end, type } = at.token;
  switch (type) {
    case "identifier": {
      const node = at.identifier();
      return node.name === "__curPos" ? { kind: "currentPosition", start, end, text: node.name } : node;
    }
    case "number":
    case "uri":
    case "searchPath":
      at.take();
      return { kind: type, start, end, text: at.source.slice(start, end) };
    case '"':
    case "''":
      return stringLiteral(at, expression);
    case "path":
      return pathLiteral(at, expression);
    case "(":
      at.take();
      return { kind: "parentheses", start, inner: closedBy(at, ")"), end: at.end };
    case "[": {
      at.take();
      const items: Expression[] = [];
      while (STARTS_OPERAND.has(at.token.type)) items.push(nestedSelection(at));
      return { kind: "list", start, items, end: at.expect("]").end };
    }
    case "{":
    case "rec":
    case "let": {
      const recursive = type !== "{";
      at.take();
      if (recursive) at.expect("{");
      const bindings = bindingsUntil(at, "}");
      return { kind: type === "let" ? "oldLet" : "set", start, end: at.end, recursive, bindings };
    }
    default:
      return at.unexpected("an expression");
  }
}

function bindingsUntil(at: Cursor, closer: string): Binding[] {
  const bindings: Binding[] = [];
  while (!at.accept(closer)) {
    const { start } = at.token;
    if (at.accept("inherit")) {
      const from = at.accept("(") && closedBy(at, ")");
      const names: Identifier[] = [];
      while (!at.accept(";")) names.push(inheritedName(at));
      bindings.push({ kind: "inherit", start, end: at.end, from, names });
    } else {
      const { depth } = at;
      const path = attributePath(at, `a name or '${closer}'`);
      at.expect("=");
      // Each further key stands for one more set around the value.
      at.depth += path.length - 1;
      bindings.push({ kind: "assignment", start, path, value: closedBy(at, ";"), end: at.end });
      at.depth = depth;
    }
  }
  return bindings;
}

function inheritedName(at: Cursor): Identifier {
  const { start, end, name } = key(at, "a name or ';'");
  if (name === undefined) throw new NixSyntaxError("dynamic attributes are not allowed in inherit", start);
  return { kind: "identifier", start, end, name };
}

function attributePath(at: Cursor, wanted = "a name"): Key[] {
  const { depth } = at;
  const path = [key(at, wanted)];
  while (at.accept(".")) {
    at.descend();
    path.push(key(at, "a name"));
  }
  at.depth = depth;
  return path;
}

function key(at: Cursor, wanted: string): Key {
  const { start, end, type } = at.token;
  if (type === "identifier" || type === "or") {
    at.take();
    return { start, end, name: at.source.slice(start, end), expression: undefined };
  }
  if (type !== "${" && type !== '"') at.unexpected(wanted);
  const inner = at.accept("${") ? closedBy(at, "}") : operand(at);
  return { start, end: at.end, name: constantText(inner), expression: inner };
}
