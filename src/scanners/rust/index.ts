import { posix } from "node:path";
import { parse as parseToml } from "smol-toml";
import { readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import { type Ecosystem, type Explanation, hasAttribute, isNamedLike, type Scan } from "../../evidence/ecosystem.ts";
import { TESTS } from "../../evidence/layout.ts";
import type { Need } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { dig, fieldsOf, stringsOf } from "../../formats/json.ts";
import { blank } from "../../formats/text.ts";
import { BuiltCrates } from "./built-crates.ts";
import { CrateGraph } from "./features.ts";
import { isPlainBuild, requestsOf, widestRequest } from "./invocation.ts";
import { cratesOf, hasFirstResolver, type Manifest } from "./manifest.ts";

const BUILD_SCRIPT = /(^|\/)build(\.rs$|\/.*\.rs$|_\w+\.rs$)/;
const STRING = /"((?:[^"\\\n]|\\.){1,200})"/g;
const LINK_ATTRIBUTE = /#\[(?:cfg_attr\([^\n]{0,100}?)?link\([^)]{0,100}?name\s*=\s*"([^"]+)"/g;
const CALLS_CARGO = /"(cargo|CARGO)"|\bescargot\b/;
/** pkgs/build-support/rust/hooks/rust-bindgen-hook.sh sets it, for these crates. */
const LIBCLANG_PATH = "LIBCLANG_PATH";
const READS_LIBCLANG_PATH = /^(bindgen|clang-sys)$/;

/** What a manifest asks of the system. */
function reportManifest(document: Document, content: unknown): void {
  const offsetOf = (pattern: RegExp) => Math.max(0, document.text.search(pattern));
  const about = (...keys: string[]) => dig(content, "package", ...keys);
  document.explain();
  for (const name of stringsOf(about("links")))
    document.need("library", name, offsetOf(/^links\b/m), "likely", "states", { subject: `links = "${name}"` });
  const wanted = about("metadata", "system-deps") ?? about("metadata", "pkg-config");
  const renamed = Object.values(fieldsOf(wanted)).flatMap((entry) => stringsOf(dig(entry, "name")));
  for (const name of [...Object.keys(fieldsOf(wanted)), ...renamed, ...stringsOf(wanted)])
    document.need("pkgConfig", name, offsetOf(/system-deps/), "likely", "asksPkgConfig");
  if (stringsOf(about("name")).some((name) => READS_LIBCLANG_PATH.test(name)))
    document.need("variable", LIBCLANG_PATH, offsetOf(/^name\b/m), "likely", "readsVariable");
}

function readBuildScript(document: Document): void {
  for (const { 1: value = "", index } of blank(document.text, /(?<=^|\s)\/\/.*/gm).matchAll(STRING)) {
    const name = value.replace(/^cargo::?rustc-link-lib=(?:\w+=)?/, "");
    for (const kind of ["pkgConfig", "library", "program", "header"] as const)
      document.need(kind, name, index, "likely", "names");
    readLinkFlags(document, value, index);
  }
}

function readVendoredLibrary(document: Document): void {
  const { text, path } = document;
  if (path.includes("/src/")) document.branch(0, text.length, { tag: "libraryCode" });
  if (!/Command::new|which\(/.test(text) || document.stage === "test") return;
  for (const { 1: name = "", index } of text.matchAll(/"([\w.+-]{2,40})"/g))
    document.need("program", name, index, "likely", "namesProgram", { tag: "libraryCode" });
}

class CargoProject {
  private readonly scan: Scan;
  private readonly manifests: Manifest[] = [];
  /** The package's own code calls Cargo. */
  private callsCargo = false;
  private readonly graph = once(() => new CrateGraph(cratesOf(this.manifests), hasFirstResolver(this.manifests)));
  private readonly built = once(() => {
    const own = this.graph().crates.filter(({ unit }) => unit === undefined);
    if (own.length === 0) return undefined;
    const { scan } = this;
    const hasDefaultMembers = this.manifests.some(({ content }) => dig(content, "workspace", "default-members"));
    const isKnown = !this.callsCargo && isPlainBuild(scan);
    return new BuiltCrates(
      this.graph(),
      isKnown ? requestsOf(scan, own, hasDefaultMembers) : [widestRequest(scan, own)],
    );
  });
  /** By a vendored crate's unit, or the path of an own crate's manifest or build script. */
  private readonly names = once(
    () =>
      new Map(
        this.graph().crates.flatMap(({ name, unit, folder }) =>
          (unit ? [unit] : ["Cargo.toml", "build.rs"].map((file) => posix.join(folder, file))).map(
            (key) => [key, name] as const,
          ),
        ),
      ),
  );
  private hasDamagedManifest = false;

  constructor(scan: Scan) {
    this.scan = scan;
  }

  readManifest(document: Document): void {
    const { path, unit, isVendored } = document;
    const isNested = isVendored && posix.dirname(path).includes("/");
    try {
      const content = parseToml(document.text, { integersAsBigInt: "asNeeded" });
      reportManifest(document, content);
      if (!isNested) this.manifests.push({ path, unit, content });
    } catch {
      this.hasDamagedManifest ||= !isNested && !TESTS.test(path);
    }
  }

  readCode(document: Document): void {
    const isBuildScript = BUILD_SCRIPT.test(document.path);
    document.needEach("library", LINK_ATTRIBUTE, "likely", "links");
    if (isBuildScript) readBuildScript(document);
    else if (document.isVendored) readVendoredLibrary(document);
    const runs = isBuildScript || (this.scan.testsRun && document.stage === "test");
    this.callsCargo ||= runs && !document.isVendored && CALLS_CARGO.test(document.text);
  }

  /** Whether any use of libclang would have been seen. */
  get showsBindgen(): boolean {
    return !this.hasDamagedManifest && this.built()?.isComplete === true && !this.scan.has("program", "bindgen");
  }

  explain({ unit, file, tag, act, strength }: Need): Explanation | undefined {
    const name = this.names().get(unit ?? file ?? "");
    const built = name === undefined || this.hasDamagedManifest ? undefined : this.built();
    if (name === undefined || !built) return undefined;
    const isOnlyCalled = tag === "libraryCode" && (strength === "mention" || act === "namesProgram");
    if (isOnlyCalled && !this.scan.testsRun && !built.runningInBuild().has(name)) return "inert";
    return built.explain(name);
  }
}

function doubtBindgen(scan: Scan): void {
  const about = { strength: "possible", stage: "build", place: "a tool of the build", act: "mayReadVariable" } as const;
  scan.need({ kind: "variable", name: LIBCLANG_PATH, ...about });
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
  searchPaths: [{ variable: /^(LIBCLANG_PATH|BINDGEN_EXTRA_CLANG_ARGS)$/ }],
  drivers: ["cargo", "rustc"],
  start(scan) {
    const isRust =
      ["cargo", "rustc"].some((name) => scan.has("program", name)) || scan.derivation.attrs.has("cargoDeps");
    if (!isRust) return { finish: () => doubtBindgen(scan) };
    const project = new CargoProject(scan);
    return {
      // A workspace may have members among its examples and tests.
      awake: /(^|\/)Cargo\.toml$/,
      sources: [
        { path: /(^|\/)Cargo\.toml$/, read: (document) => project.readManifest(document) },
        { path: /\.rs$/, read: (document) => project.readCode(document) },
      ],
      finish() {
        if (scan.has("variable", LIBCLANG_PATH) && !project.showsBindgen) doubtBindgen(scan);
      },
      explain: (need) => project.explain(need),
    };
  },
};
