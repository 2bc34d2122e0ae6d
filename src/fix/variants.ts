import type { CallIndex, ParsedFile } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import { walk } from "../formats/nix-language/ast.ts";
import { showAttributePath } from "../nix/attribute-path.ts";
import { type Address, inspect, MARKS, scopesOf } from "../nix/inspect.ts";
import { type Definition, findDefinitions } from "./definitions.ts";
import { flagsOf } from "./flags.ts";
import type { Located } from "./locate.ts";
import { callsOf } from "./neighbours.ts";
import type { Sources } from "./sources.ts";

/** A derivation that a file gives under some attribute, or with one flag changed. */
export interface Variant {
  address: Address;
  drvPath: string;
  definitions: Definition[];
}

/** A file with more calls than this is a package set, whose names say nothing about one package. */
const MAX_CALLS = 300;

export function labelOf({ path, flags }: Address): string {
  const name = showAttributePath(path) || "the package";
  const [flag, value] = Object.entries(flags ?? {})[0] ?? [];
  return flag ? `${name}.override { ${flag} = ${value}; }` : name;
}

/** The attributes that a file's callers, or the file itself, give to the results of calls. */
function suggestedNames(file: ParsedFile, own: string[], index: CallIndex): string[] {
  const inside: string[] = [];
  walk(file.root, (node) => {
    if (node.kind === "assignment" && node.value.kind === "apply") inside.push(node.path.at(-1)?.name ?? "");
  });
  const called = callsOf(index, file.path).flatMap((call) => call.names);
  return [...index.withAliases([...own, ...called]), ...(inside.length <= MAX_CALLS ? inside : [])];
}

const unique = <Item extends Address>(all: Item[]) => [
  ...new Map(all.map((item) => [JSON.stringify([item.root, item.path, item.flags]), item])).values(),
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
    [...new Set(definitions.map((definition) => definition.file))].filter((file) => edited.has(file));
  const concerned = packages.filter((located) => filesOf(located.definitions).length > 0);
  const scopes = unique(concerned.flatMap((located) => scopesOf(located.address)));
  const relatives = concerned.flatMap(({ address, result }) => {
    const stems = [address.path.at(-1) ?? "", result.name].map((name) => /^[a-z]{2,}/i.exec(name)?.[0] ?? "");
    // In a large set, versions are found by their names. A package may also carry them in `passthru`.
    return [
      address,
      ...scopesOf(address)
        .slice(0, 1)
        .map((scope) => ({ ...scope, stems: stems.filter(Boolean) })),
    ];
  });
  const members = [...(await inspect(nix, [...scopes, ...relatives], ["members"]))].flatMap(
    ([{ root, path }, answer]) => answer.members.map((name) => ({ root, path: [...path, name] })),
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
  const flagged = own.flatMap((plain) =>
    [...new Set(filesOf(plain.definitions).flatMap(flagsOf))].flatMap((flag) =>
      [true, false].map((value) => ({ ...plain, flags: { [flag]: value } })),
    ),
  );
  const asked = unique([...own, ...others, ...flagged]);
  const answers = await inspect(nix, asked, ["drvPath"]);
  return asked.flatMap((candidate) => {
    const { definitions, ...address } = candidate;
    const drvPath = answers.get(candidate)?.drvPath;
    return drvPath ? [{ address, drvPath, definitions }] : [];
  });
}
