import type { Expression, Formal } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { unwrapped } from "./syntax.ts";

const FLAG_NAME = /^(with|enable|disable|use|no|only|build)[A-Z_]|(Support|Only|Enabled)$/;
/** Arguments from the package set whose names look like flags. */
const BUILDER_NAME = /^build\w*(Packages?|Module|Application|Env|Platform|Inputs)$|^withPackages$/;

/** Whether an argument looks like a switch, by its default or by its name. */
export function isFlag({ name, fallback }: Formal): boolean {
  const isLiteral = fallback?.kind === "identifier" && /^(true|false)$/.test(fallback.name);
  const isLogic =
    (fallback?.kind === "unary" || fallback?.kind === "binary") && /^(!|&&|\|\||[=!]=)$/.test(fallback.operator);
  const isPlatformTest = fallback?.kind === "select" && /^is[A-Zx\d]/.test(fallback.path.at(-1)?.name ?? "");
  const isOther = fallback !== undefined && /^(string|list|set|number|path)$/.test(fallback.kind);
  return isLiteral || isLogic || isPlatformTest || (FLAG_NAME.test(name) && !BUILDER_NAME.test(name) && !isOther);
}

/** The switches that `.override` reaches: those of the last function with a pattern at the top of the file. */
export function flagsOf({ root }: ParsedNix): string[] {
  let formals: Formal[] = [];
  for (let node: Expression | undefined = root; node; node = node.kind === "lambda" ? node.body : unwrapped(node))
    if (node.kind === "lambda") formals = node.pattern?.formals ?? formals;
  return formals.filter(isFlag).map(({ name }) => name);
}
