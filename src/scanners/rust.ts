import { posix } from "node:path";
import { parse as parseToml } from "smol-toml";
import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Ecosystem, Scan } from "../evidence/ecosystem.ts";
import { type Explanation, hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import type { Need } from "../evidence/model.ts";
import { once } from "../evidence/tables.ts";
import { dig, fieldsOf, stringsOf } from "../formats/json.ts";
import { foreignPlatforms } from "../formats/platform.ts";
import { blank } from "../formats/text.ts";

interface Edge {
  to: string;
  /** A build script's dependency runs during the build. */
  isBuildTime: boolean;
  isDevelopment: boolean;
  onlyOn: string | undefined;
}

interface Crate {
  name: string;
  /** Undefined for the package's own crates. */
  unit: string | undefined;
  isMacro: boolean;
  edges: Edge[];
}

const BUILD_SCRIPT = /(^|\/)build(\.rs$|\/.*\.rs$|_\w+\.rs$)/;
const STRING = /"((?:[^"\\\n]|\\.){1,200})"/g;

function readManifest(scan: Scan, document: Document): Crate | undefined {
  let manifest: unknown;
  try {
    manifest = parseToml(document.text, { integersAsBigInt: "asNeeded" });
  } catch {
    // Its crate is then in no graph, and so counts as built.
    return undefined;
  }
  document.explain();
  for (const name of stringsOf(dig(manifest, "package", "links"))) {
    document.need("library", name, Math.max(0, document.text.search(/^links\b/m)), "likely", "states", {
      subject: `links = "${name}"`,
    });
  }
  const wanted =
    dig(manifest, "package", "metadata", "system-deps") ?? dig(manifest, "package", "metadata", "pkg-config");
  for (const name of [...Object.keys(fieldsOf(wanted)), ...stringsOf(wanted)]) {
    document.need("pkgConfig", name, Math.max(0, document.text.indexOf("system-deps")), "likely", "asksPkgConfig");
  }

  const tables = [["", manifest] as const, ...Object.entries(fieldsOf(dig(manifest, "target")))];
  const edges = tables.flatMap(([condition, table]) =>
    Object.entries(fieldsOf(table)).flatMap(([section, dependencies]) =>
      Object.entries(/^((dev|build)[-_])?dependencies$/.test(section) ? fieldsOf(dependencies) : {}).map(
        ([key, spec]) => ({
          to: stringsOf(dig(spec, "package"))[0] ?? key,
          isBuildTime: section.startsWith("build"),
          isDevelopment: section.startsWith("dev"),
          onlyOn: foreignPlatforms(
            condition.includes("any(") ? condition.replaceAll(",", " or ") : condition,
            scan.platform,
          ),
        }),
      ),
    ),
  );
  const [name] = stringsOf(dig(manifest, "package", "name"));
  const isMacro = dig(manifest, "lib", "proc-macro") === true;
  return name === undefined ? undefined : { name, unit: document.unit, isMacro, edges };
}

/** The names of the crates that some path of accepted edges leads to. */
function reach(crates: Crate[], roots: string[], accepts: (edge: Edge, from: Crate) => boolean): Set<string> {
  const byName = new Map<string, Crate[]>();
  for (const crate of crates) byName.set(crate.name, [...(byName.get(crate.name) ?? []), crate]);
  const reached = new Set(roots);
  for (const name of reached) {
    for (const crate of byName.get(name) ?? [])
      for (const edge of crate.edges) if (accepts(edge, crate)) reached.add(edge.to);
  }
  return reached;
}

/** Keeps the needs of the crates that are built here. Features are not resolved: an optional crate counts as built. */
function explainerOf(scan: Scan, crates: Crate[]): (need: Need) => Explanation | undefined {
  const own = crates.filter((crate) => crate.unit === undefined).map((crate) => crate.name);
  if (own.length === 0) return () => undefined;
  const isOwnEdge = (edge: Edge, from: Crate) => !edge.isDevelopment || from.unit === undefined;
  const known = reach(crates, own, isOwnEdge);
  const anywhere = reach(crates, own, (edge, from) => !edge.isDevelopment || (scan.testsRun && isOwnEdge(edge, from)));
  const here = reach(crates, own, (edge, from) => !edge.onlyOn && anywhere.has(edge.to) && isOwnEdge(edge, from));
  const buildRoots = crates.flatMap((crate) => [
    ...(crate.isMacro ? [crate.name] : []),
    ...crate.edges.flatMap((edge) => (edge.isBuildTime && anywhere.has(crate.name) ? [edge.to] : [])),
  ]);
  const runsInBuild = reach(crates, buildRoots, (edge) => !edge.isDevelopment);
  const platforms = [...new Set(crates.flatMap((crate) => crate.edges.flatMap((edge) => edge.onlyOn ?? [])))];
  const onPlatform = platforms.map(
    (name) => [name, reach(crates, own, (edge) => !edge.onlyOn || edge.onlyOn === name)] as const,
  );
  const byUnit = new Map(crates.map((crate) => [crate.unit, crate.name]));

  return (need) => {
    const name = need.unit === undefined ? undefined : byUnit.get(need.unit);
    if (name === undefined) return undefined;
    const isInLibraryCode =
      need.act === "namesProgram" || (need.strength === "mention" && /\/src\/.*\.rs:\d+$/.test(need.place));
    if (isInLibraryCode && !runsInBuild.has(name) && !scan.testsRun) return "inert";
    if (here.has(name)) return undefined;
    if (anywhere.has(name)) return { onlyOn: onPlatform.find(([, built]) => built.has(name))?.[0] ?? "another target" };
    // A crate that no edge leads to may be a renamed one.
    return known.has(name) ? "inert" : {};
  };
}

function readRust(document: Document): void {
  const isBuildScript = BUILD_SCRIPT.test(document.path);
  document.needEach(
    "library",
    /#\[(?:cfg_attr\([^\n]{0,100}?)?link\([^)]{0,100}?name\s*=\s*"([^"]+)"/g,
    "likely",
    "links",
  );
  if (!isBuildScript) {
    if (!document.isVendored || !/Command::new|which\(/.test(document.text) || document.stage === "test") return;
    for (const { 1: name = "", index } of document.text.matchAll(/"([\w.+-]{2,40})"/g)) {
      document.need("program", name, index, "likely", "namesProgram");
    }
    return;
  }
  for (const { 1: value = "", index } of blank(document.text, /(?<=^|\s)\/\/.*/gm).matchAll(STRING)) {
    const name = value.replace(/^cargo::?rustc-link-lib=(?:\w+=)?/, "");
    for (const kind of ["pkgConfig", "library", "program", "header"] as const)
      document.need(kind, name, index, "likely", "names");
    readLinkFlags(document, value, index);
  }
}

/** The package's own crates, and those vendored in `cargoDeps`. */
export const rust: Ecosystem = {
  name: "Rust",
  builders: [
    {
      // pkgs/build-support/rust/build-rust-package/default.nix
      name: "buildRustPackage",
      made: hasAttribute("cargoBuildType"),
      adds: isNamedLike(/^(rustc(-wrapper)?|(auditable-)?cargo(-bootstrap)?|cargo-\w+-hook(\.sh)?)$/),
    },
  ],
  drivers: ["cargo", "rustc"],
  start(scan) {
    if (!["cargo", "rustc"].some((name) => scan.has("program", name)) && !scan.derivation.attrs.has("cargoDeps"))
      return {};
    const crates: Crate[] = [];
    const explainer = once(() => explainerOf(scan, crates));
    return {
      sources: [
        {
          path: /(^|\/)Cargo\.toml$/,
          read(document) {
            const isNested = document.isVendored && posix.dirname(document.path).includes("/");
            const crate = readManifest(scan, document);
            if (crate && !isNested) crates.push(crate);
          },
        },
        { path: /\.rs$/, read: readRust },
      ],
      explain: (need) => explainer()(need),
    };
  },
};
