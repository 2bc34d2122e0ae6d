import type { CallIndex, ParsedFile } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import { type Lambda, walk } from "../formats/nix-language/ast.ts";
import { showAttributePath } from "../nix/attribute-path.ts";
import { type Address, inspect, MARKS, scopesOf } from "../nix/inspect.ts";
import { type Definition, findDefinitions } from "./definitions.ts";
import type { Located } from "./locate.ts";
import { callsOf } from "./neighbours.ts";
import type { Sources } from "./sources.ts";
import { unwrapped } from "./syntax.ts";

/** A derivation that a file gives under some attribute, or with one flag changed. */
export interface Variant {
  address: Address;
  drvPath: string;
  definitions: Definition[];
}

/** A file with more calls than this is a package set, whose names say nothing about one package. */
const MAX_CALLS = 300;
const FLAG_NAME = /^(with|enable|disable|use|no|only|build)[A-Z_]|(Support|Only|Enabled)$/;

export function labelOf({ path, flags }: Address): string {
  const name = showAttributePath(path) || "the package";
  const [flag, value] = Object.entries(flags ?? {})[0] ?? [];
  return flag ? `${name}.override { ${flag} = ${value}; }` : name;
}

function packageFunction({ root }: ParsedFile): Lambda | undefined {
  let node: ParsedFile["root"] | undefined = root;
  while (node && node.kind !== "lambda") node = unwrapped(node);
  return node;
}

/** The file's arguments that look like switches, by their default or by their name. */
export function flagsOf(file: ParsedFile): string[] {
  return (packageFunction(file)?.pattern?.formals ?? []).flatMap(({ name, fallback }) => {
    const isLiteral = fallback?.kind === "identifier" && /^(true|false)$/.test(fallback.name);
    const isLogic =
      (fallback?.kind === "unary" || fallback?.kind === "binary") && /^(!|&&|\|\||[=!]=)$/.test(fallback.operator);
    const isPlatformTest = fallback?.kind === "select" && /^is[A-Zx\d]/.test(fallback.path.at(-1)?.name ?? "");
    const isOther = fallback !== undefined && /^(string|list|set|number|path)$/.test(fallback.kind);
    return isLiteral || isLogic || isPlatformTest || (FLAG_NAME.test(name) && !isOther) ? [name] : [];
  });
}

/** The attributes that a file's callers, or the file itself, give to the results of calls. */
function suggestedNames(file: ParsedFile, own: string[], index: CallIndex): string[] {
  const inside: string[] = [];
  walk(file.root, (node) => {
    if (node.kind === "assignment" && node.value.kind === "apply") inside.push(node.path.at(-1)?.name ?? "");
  });
  const called = callsOf(index, file.path).flatMap((it) => it.names);
  return [...index.withAliases([...own, ...called]), ...(inside.length <= MAX_CALLS ? inside : [])];
}

const unique = <Item extends Address>(all: Item[]) => [
  ...new Map(all.map((it) => [JSON.stringify([it.root, it.path, it.flags]), it])).values(),
];

/**
 * All that can be found of what the files in `edited` serve, the given packages included. It takes three evaluations
 * for each root.
 */
export async function findVariants(
  { nix }: Session,
  sources: Sources,
  packages: Located[],
  edited: Set<ParsedFile>,
  index: CallIndex,
): Promise<Variant[]> {
  const filesOf = (definitions: Definition[]) =>
    [...new Set(definitions.map((it) => it.file))].filter((it) => edited.has(it));
  const concerned = packages.filter((it) => filesOf(it.definitions).length > 0);
  const scopes = unique(concerned.flatMap((it) => scopesOf(it.address)));
  const members = [...(await inspect(nix, scopes, ["members"]))].flatMap(([{ root, path }, answer]) =>
    answer.members.map((name) => ({ root, path: [...path, name] })),
  );
  const suggested = concerned.flatMap(({ address, definitions }) => {
    const names = filesOf(definitions).flatMap((file) => suggestedNames(file, address.path.slice(-1), index));
    return [address, ...scopesOf(address)].flatMap(({ root, path }) =>
      names.map((name) => ({ root, path: [...path, name] })),
    );
  });
  const others = [...(await inspect(nix, unique([...members, ...suggested]), MARKS))].flatMap(([address, marks]) => {
    const definitions = findDefinitions(sources, marks);
    return filesOf(definitions).length > 0 ? [{ ...address, definitions }] : [];
  });

  const own = concerned.map(({ address, definitions }) => ({ ...address, definitions }));
  const flagged = own.flatMap((it) =>
    [...new Set(filesOf(it.definitions).flatMap(flagsOf))].flatMap((flag) =>
      [true, false].map((value) => ({ ...it, flags: { [flag]: value } })),
    ),
  );
  const asked = unique([...own, ...others, ...flagged]);
  const answers = await inspect(nix, asked, ["drvPath"]);
  return asked.flatMap((it) => {
    const { definitions, ...address } = it;
    const drvPath = answers.get(it)?.drvPath;
    return drvPath ? [{ address, drvPath, definitions }] : [];
  });
}
