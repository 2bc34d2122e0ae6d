import type { Expression, Path, Text } from "./ast.ts";
import type { Cursor } from "./cursor.ts";
import { NixSyntaxError } from "./position.ts";

type ParseExpression = (at: Cursor) => Expression;

/** Parses `${…}` and stays on its brace, as what follows is text and not a token. */
function interpolation(at: Cursor, offset: number, expression: ParseExpression): Expression {
  at.moveTo(offset + 2);
  const inner = expression(at);
  return at.is("}") ? inner : at.unexpected("'}'");
}

export function stringLiteral(at: Cursor, expression: ParseExpression): Text {
  const quote = at.token;
  const parts: Text["parts"] = [];
  for (let offset = quote.end; ; offset = at.token.end) {
    const stop = at.lexer.textEnd(offset, quote);
    if (stop > offset) parts.push(at.source.slice(offset, stop));
    if (at.source[stop] !== "$") {
      at.moveTo(stop + quote.type.length);
      return { kind: "string", start: quote.start, end: at.end, indented: quote.type === "''", parts };
    }
    parts.push(interpolation(at, stop, expression));
  }
}

export function pathLiteral(at: Cursor, expression: ParseExpression): Path {
  const { start } = at.token;
  let { end } = at.token;
  const parts: Path["parts"] = [at.source.slice(start, end)];
  for (;;) {
    const from = end;
    if (at.source.startsWith("${", from)) {
      parts.push(interpolation(at, from, expression));
      end = at.token.end;
    } else {
      end = at.lexer.pathPieceEnd(from);
      if (end === from) break;
      parts.push(at.source.slice(from, end));
    }
  }
  if (at.source[end - 1] === "/") throw new NixSyntaxError("syntax error: this path has a trailing slash", start);
  // Nix's grammar lets one more piece of text come before the first interpolation, and none without one.
  if (typeof parts[1] === "string" && typeof parts[2] !== "object") {
    throw new NixSyntaxError("syntax error: this path has a double slash", start);
  }
  at.moveTo(end);
  return { kind: "path", start, end, parts };
}
