import { Planner } from "../check/plan.ts";
import type { Session } from "../check/prepare.ts";
import type { InputResult } from "../check/results.ts";
import { type Formal, type Lambda, withoutParentheses } from "../formats/nix-language/ast.ts";
import { inspect, scopesOf } from "../nix/inspect.ts";
import { packageNameOf } from "../nix/package-name.ts";
import type { Edit } from "./edits.ts";
import type { Entry } from "./entries.ts";
import { attributePathsOf, type Located } from "./locate.ts";
import { indentOf, lineBreakOf, pathOfNames } from "./syntax.ts";

/** An attribute beside the carrier's own that evaluates to a derivation which the carrier propagates. */
export interface Replacement {
  attribute: string;
  /** The name that it has as an input. */
  name: string;
}

export interface Carrier {
  located: Located;
  input: InputResult;
  entry: Entry;
}

function propagatedBy({ derivations }: Session, drvPath: string): Set<string> {
  const planner = new Planner(derivations, new Map());
  const found = new Set([drvPath]);
  for (const known of found) {
    for (const input of planner.plan(known).inputs) if (input.propagated && input.drvPath) found.add(input.drvPath);
  }
  return found;
}

const spellings = (name: string) =>
  [...new Set([name, name.toLowerCase(), name.replaceAll("-", "_"), name.replace(/[_.]/g, "-"), `lib${name}`])].filter(
    (it) => /^[a-z_][\w-]*$/i.test(it),
  );

/** The replacements of those carriers for which all are certain. One evaluation serves them all. */
export async function findReplacements(
  session: Session,
  carriers: Carrier[],
): Promise<Map<InputResult, Replacement[]>> {
  const asked = carriers.flatMap(({ located, input, entry }) =>
    scopesOf(located.address).flatMap(({ root, path }) =>
      attributePathsOf(entry).flatMap((own) =>
        (input.replaceWith ?? []).flatMap((wanted) =>
          spellings(wanted).map((attribute) => ({
            root,
            path: [...path, ...own.slice(0, -1), attribute],
            input,
            wanted,
            attribute,
          })),
        ),
      ),
    ),
  );
  const answers = await inspect(session.nix, asked, ["drvPath"]);
  const certain = new Map<InputResult, Replacement[]>();
  for (const { input } of carriers) {
    const propagated = input.drvPath ? propagatedBy(session, input.drvPath) : new Set();
    const found = (input.replaceWith ?? []).flatMap((wanted) =>
      asked
        .flatMap((it) => {
          const drvPath = it.input === input && it.wanted === wanted && answers.get(it)?.drvPath;
          const isWanted = drvPath && packageNameOf(drvPath) === wanted;
          return isWanted && propagated.has(drvPath)
            ? [{ attribute: it.attribute, name: session.derivations.get(drvPath).pname }]
            : [];
        })
        .slice(0, 1),
    );
    if (found.length === input.replaceWith?.length) certain.set(input, found);
  }
  return certain;
}

/** The argument that an entry is, where new names have to become arguments too. */
function argumentOf({ file, node }: Entry): { owner: Lambda; formal: Formal } | undefined {
  const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
  return binder?.kind === "formal" ? binder : undefined;
}

/** Whether the entry is a plain name in a list, so that others can be written in the same way. */
export function isReplaceable(entry: Entry): boolean {
  const { file, node } = entry;
  const isName =
    node.kind === "select" ? withoutParentheses(node.subject).kind === "identifier" : node.kind === "identifier";
  const isLocal = node.kind === "identifier" && !argumentOf(entry) && file.resolve(node)?.kind !== "with";
  const hasOutput = pathOfNames(node)?.at(-1) !== attributePathsOf(entry)[0]?.at(-1);
  return isName && !isLocal && !hasOutput && file.parentOf(node)?.kind === "list";
}

/** Writes the replacements before the entry, and adds the arguments for them. `declared` holds those added so far. */
export function replacementEdits(entry: Entry, attributes: string[], declared: Set<string>): Edit[] {
  const { file, node } = entry;
  const { source } = file;
  const lineBreak = lineBreakOf(source);
  const indent = indentOf(source, node);
  const prefix = pathOfNames(node)?.slice(0, -1) ?? [];
  const items = attributes.map((it) => [...prefix, it].join(".") + (indent === undefined ? " " : lineBreak + indent));
  const edits = [{ start: node.start, end: node.start, text: items.join("") }];

  const { owner, formal } = argumentOf(entry) ?? {};
  if (!owner || !formal) return edits;
  const lead = source.slice(source.lastIndexOf("\n", formal.start) + 1, formal.start);
  const isCommaFirst = /^\s*[,{] $/.test(lead) && /^[ \t]*\r?\n/.test(source.slice(formal.end, formal.end + 200));
  const separator = /^\s*$/.test(lead)
    ? `,${lineBreak}${lead}`
    : isCommaFirst
      ? lineBreak + lead.replace("{", ",")
      : ", ";
  const added = attributes.filter(
    (name) => !declared.has(`${owner.start} ${name}`) && !owner.pattern?.formals.some((it) => it.name === name),
  );
  for (const name of added) declared.add(`${owner.start} ${name}`);
  return [...edits, { start: formal.start, end: formal.start, text: added.map((name) => name + separator).join("") }];
}
