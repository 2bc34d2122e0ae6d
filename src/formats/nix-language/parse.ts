import { detectEncoding } from "../text.ts";
import { type Expression, type Node, walk } from "./ast.ts";
import { parseSyntax } from "./grammar.ts";
import { locator, NixSyntaxError, type Position } from "./position.ts";
import { analyseScopes, type Scopes } from "./scope.ts";

export interface ParsedNix extends Scopes {
  source: string;
  root: Expression;
  positionOf(offset: number): Position;
  parentOf(node: Node): Node | undefined;
}

/** Nix reads none of these either, but would blame a stray character. */
function refuseForeignEncoding(source: string): void {
  if (detectEncoding(Buffer.from(source.slice(0, 4), "latin1")) !== "latin1") {
    throw new NixSyntaxError("the file is in UTF-16 or UTF-32, which Nix cannot read; save it as UTF-8", 0);
  }
  if (source.startsWith("\xef\xbb\xbf")) {
    throw new NixSyntaxError("the file starts with a byte-order mark, which Nix cannot read; save it without one", 0);
  }
  const zero = source.indexOf("\0");
  if (zero !== -1) throw new NixSyntaxError("a zero byte: this is not a UTF-8 text file", zero);
}

/** Takes latin1-decoded text. Throws a `NixSyntaxError` for what `nix-instantiate --parse` rejects. */
export function parseNix(source: string): ParsedNix {
  refuseForeignEncoding(source);
  const root = parseSyntax(source);
  const parents = new Map<Node, Node | undefined>();
  const parentOf = (node: Node) => {
    if (parents.size === 0) {
      walk(root, (child, parent) => {
        parents.set(child, parent);
        // The names of `inherit (from)` are not among its children.
        if (child.kind === "inherit") for (const name of child.names) parents.set(name, child);
      });
    }
    return parents.get(node);
  };
  return { source, root, positionOf: locator(source), parentOf, ...analyseScopes(root) };
}
