import {
  type Expression,
  type Identifier,
  type Inherit,
  type Node,
  withoutParentheses,
} from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { CALLS_WITH_SET, calleeName, headOf, nameOf, OVERRIDE, partsOf } from "./call-sites.ts";

/** The origin of a value that could be any package. No attribute is taken to have this name. */
export const ANY_PACKAGE = "*";

/** Sets whose attributes are named after the package that they hold. `cfg.package` is not in one. */
const PACKAGE_SET = /^((self|super|final|prev)'?|(nix)?pkgs\w*|\w+Packages\w*|lib|builtins)$/;
const PLACEHOLDER = /^(package|pkg|drv)$/;
/** What these return is new, and has no `override` of a package that they were given. */
const MAKES_ANEW =
  /^(mk\w*Derivation|build[A-Z]\w+|fetch\w+|runCommand\w*|write[A-Z]\w+|testMetaPkgConfig|hasPkgConfigModules|throw|abort)$/;

function memberOrigins(holder: string | undefined, name: string | undefined): string[] {
  if (name === undefined) return [ANY_PACKAGE];
  return PACKAGE_SET.test(holder ?? "") && !PLACEHOLDER.test(name) ? [name] : [name, ANY_PACKAGE];
}

/** Only a file's own function is filled by `callPackage`, and so by name. */
function isFileFunction(file: ParsedNix, node: Node): boolean {
  const parent = file.parentOf(node);
  return !parent || ("body" in parent && parent.body === node && isFileFunction(file, parent));
}

/** A package's name, or an expression that is still to be looked into. */
type Lead = string | Expression;

export function inheritedLeads({ from }: Inherit, name: Identifier): Lead[] {
  return from ? memberOrigins(nameOf(from), name.name) : [name];
}

function variableLeads(file: ParsedNix, variable: Identifier): Lead[] {
  const { name } = variable;
  const binder = file.resolve(variable);
  if (!binder || binder.kind === "global") return [];
  if (binder.kind === "parameter") return [ANY_PACKAGE];
  // A scope without a name is most often `import <nixpkgs> { }`.
  if (binder.kind === "with") return binder.withs.flatMap(({ scope }) => memberOrigins(nameOf(scope) ?? "pkgs", name));
  if (binder.kind === "formal") {
    const isByName = isFileFunction(file, binder.owner) && !PLACEHOLDER.test(name);
    return [name, ...(isByName ? [] : [ANY_PACKAGE]), ...(binder.formal.fallback ? [binder.formal.fallback] : [])];
  }
  const defined = binder.bindings.flatMap((binding) => {
    if (binding.kind === "assignment") return binding.path.length === 1 ? [binding.value] : [];
    return binding.names.flatMap((inherited) => (inherited.name === name ? inheritedLeads(binding, inherited) : []));
  });
  return [name, ...defined];
}

function selectionLeads({ subject, path, fallback }: Expression & { kind: "select" }): Lead[] {
  const last = path.findLastIndex((key) => !OVERRIDE.test(key.name ?? ""));
  const holder = last > 0 ? path[last - 1]?.name : nameOf(withoutParentheses(subject));
  return [...(last < 0 ? [subject] : memberOrigins(holder, path[last]?.name)), ...(fallback ? [fallback] : [])];
}

function callLeads(call: Expression): Lead[] {
  const head = headOf(call);
  const name = nameOf(head) ?? "";
  if (head.kind === "select" && OVERRIDE.test(name)) return [head];
  return CALLS_WITH_SET.test(name) || MAKES_ANEW.test(name) ? [] : [ANY_PACKAGE];
}

function leadsOf(file: ParsedNix, node: Expression): Lead[] {
  if (node.kind === "identifier") return variableLeads(file, node);
  if (node.kind === "select") return selectionLeads(node);
  if (node.kind === "apply") return callLeads(node);
  if (node.kind === "binary" && (node.operator === "|>" || node.operator === "<|")) return [ANY_PACKAGE];
  return partsOf(file, node) ?? [];
}

/** The names of the packages that a value such as `(pkgs.foo.override { }).overrideAttrs f` can be a variant of. */
export function originsOf(file: ParsedNix, leads: Lead[]): string[] {
  const found = new Set(leads);
  for (const lead of found) if (typeof lead !== "string") for (const next of leadsOf(file, lead)) found.add(next);
  return [...found].filter((lead) => typeof lead === "string");
}

/** Whether a value is `old.NAME.override …` within `.override (old: …)`: a variant of what that argument was before. */
export function isVariantOfArgument(file: ParsedNix, value: Expression, name: string): boolean {
  const head = headOf(value);
  if (head.kind !== "select" || head.subject.kind !== "identifier" || head.fallback) return false;
  const [member, method, ...rest] = head.path.map((key) => key.name ?? "");
  const binder = file.resolve(head.subject);
  if (member !== name || !OVERRIDE.test(method ?? "") || rest.length > 0 || binder?.kind !== "parameter") return false;
  let call = file.parentOf(binder.owner);
  while (call?.kind === "parentheses") call = file.parentOf(call);
  return call?.kind === "apply" && calleeName(call) === "override";
}
