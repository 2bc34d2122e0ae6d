import { posix } from "node:path";
import { dig, fieldsOf, stringsOf } from "../../formats/json.ts";

// doc.rust-lang.org/cargo/reference/specifying-dependencies.html

export interface Edge {
  /** The name by which features refer to it. */
  key: string;
  to: string;
  kind: "normal" | "build" | "dev";
  isOptional: boolean;
  /** With `default`, unless that is left out. `*` stands for all. */
  features: string[];
  /** `cfg(…)`, a target's triple, or nothing. */
  target: string;
}

export interface Crate {
  name: string;
  /** Undefined for the package's own crates. */
  unit: string | undefined;
  folder: string;
  isMacro: boolean;
  features: Map<string, string[]>;
  edges: Edge[];
}

export interface Manifest {
  path: string;
  unit: string | undefined;
  content: unknown;
}

export const ALL_FEATURES = "*";

const SECTIONS: Record<string, Edge["kind"]> = {
  dependencies: "normal",
  "build-dependencies": "build",
  build_dependencies: "build",
  "dev-dependencies": "dev",
  dev_dependencies: "dev",
};

const leavesDefaultOut = (spec: unknown) => (dig(spec, "default-features") ?? dig(spec, "default_features")) === false;

/** `inherited` are the entries of the same name in the workspaces. Which of them applies is not worked out. */
function edgesOf(
  key: string,
  spec: unknown,
  inherited: unknown[],
): Pick<Edge, "key" | "to" | "isOptional" | "features">[] {
  const isOptional = dig(spec, "optional") === true;
  const own = stringsOf(dig(spec, "features"));
  const bases = dig(spec, "workspace") === true ? inherited : [spec];
  if (bases.length === 0) return [{ key, to: key, isOptional, features: [ALL_FEATURES] }];
  return bases.map((base) => {
    const hasDefault = !leavesDefaultOut(base) || dig(spec, "default-features") === true;
    const features = [...own, ...stringsOf(dig(base, "features")), ...(hasDefault ? ["default"] : [])];
    return { key, to: stringsOf(dig(base, "package"))[0] ?? key, isOptional, features };
  });
}

export function cratesOf(manifests: Manifest[]): Crate[] {
  const workspaces = manifests.flatMap(({ content }) => dig(content, "workspace", "dependencies") ?? []);
  return manifests.flatMap(({ path, unit, content }) => {
    const [name] = stringsOf(dig(content, "package", "name"));
    if (name === undefined) return [];
    const inherited = (key: string) => (unit === undefined ? workspaces.flatMap((table) => dig(table, key) ?? []) : []);
    const tables = [["", content] as const, ...Object.entries(fieldsOf(dig(content, "target")))];
    const edges = tables.flatMap(([target, table]) =>
      Object.entries(SECTIONS).flatMap(([section, kind]) =>
        Object.entries(fieldsOf(dig(table, section)))
          .flatMap(([key, spec]) => edgesOf(key, spec, inherited(key)))
          .map((edge) => ({ ...edge, kind, target })),
      ),
    );
    const features = new Map(
      Object.entries(fieldsOf(dig(content, "features"))).map(([feature, implied]) => [feature, stringsOf(implied)]),
    );
    const isMacro = (dig(content, "lib", "proc-macro") ?? dig(content, "lib", "proc_macro")) === true;
    return [{ name, unit, folder: posix.dirname(path), isMacro, features, edges }];
  });
}

/** doc.rust-lang.org/cargo/reference/resolver.html#resolver-versions. Of several workspaces, any may be the one built. */
export function hasFirstResolver(manifests: Manifest[]): boolean {
  const own = manifests.filter(({ unit }) => unit === undefined).map(({ content }) => content);
  const workspaces = own.filter((content) => dig(content, "workspace") !== undefined);
  return (workspaces.length > 0 ? workspaces : own).some((content) => {
    const resolver = dig(content, "workspace", "resolver") ?? dig(content, "package", "resolver");
    const isInherited = dig(content, "package", "edition", "workspace") === true;
    const edition = dig(content, ...(isInherited ? ["workspace"] : []), "package", "edition");
    return resolver === undefined ? !(Number(edition) >= 2021) : resolver === "1";
  });
}
