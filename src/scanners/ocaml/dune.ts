import { readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import { SHOWCASE, TESTS } from "../../evidence/layout.ts";
import type { Guard } from "../../evidence/model.ts";
import { table, wordSet } from "../../evidence/tables.ts";
import { parseSExpressions, type SExpression } from "../../formats/s-expressions.ts";
import { blank, captures } from "../../formats/text.ts";
import { needLibrary, packages, readLooseWords, topOf } from "./findlib.ts";

// The stanzas and fields are those of Dune's doc/reference/dune/.

export const DUNE_FILE = /(^|\/)(dune|jbuild|dune[.-][\w.-]*inc|[\w.-]+\.dune)$/;
const COMMENT_LINE = /^[ \t]*;.*/gm;
const BUILT_PROGRAM = /([\w*]+|\})(?:\.(?:exe|bc|so|dll|js|wasm)\b|%\{ext)/g;
const LISTS_LIBRARIES = wordSet("libraries pps staged_pps ppx_runtime_libraries re_export implements virtual_deps");
/** They name the package's own things. */
const OWN_NAMES = wordSet("name names public_name public_names modules synopsis");
const TOOLS_OF_FIELD = table({
  menhir: "menhir",
  mdx: "ocaml-mdx",
  cinaps: "cinaps",
  "js js_of_ocaml": "js_of_ocaml",
  "wasm wasm_of_ocaml": "wasm_of_ocaml",
  "melange melange.emit": "melc",
  "coq.theory coq.extraction": "coqc",
  ctypes: "pkg-config",
});
const LIBRARIES_OF_FIELD = table({ menhir: "menhirLib", ctypes: "ctypes", mdx: "mdx", cinaps: "cinaps" });

const headOf = ({ items }: SExpression) => items[0]?.atom ?? "";
const argumentsOf = ({ items }: SExpression) => items.slice(1).flatMap(({ atom }) => atom ?? []);
const valuesOf = ({ items }: SExpression, ...names: string[]) =>
  items.filter((item) => names.includes(headOf(item))).flatMap(argumentsOf);

function readField(document: Document, field: SExpression): void {
  const head = headOf(field);
  const [first = ""] = argumentsOf(field);
  if (OWN_NAMES.has(head)) document.explain(field.start, field.end);
  // In `(select file from (a b -> file))`, the libraries are optional.
  const isChoice = field.items.some(({ atom }) => atom === "->");
  for (const { atom = "", start, end } of LISTS_LIBRARIES.has(head) || isChoice ? field.items : []) {
    if (atom) document.explain(start, end);
    if (isChoice) needLibrary(document, atom.replace(/^!/, ""), start, "possible", "select");
    else if (atom !== head) needLibrary(document, atom, start, "likely", head);
  }
  if (head === "run") document.need("program", first, field.start, "likely", "runs");
  if (head === "backend" || head === "package") needLibrary(document, first, field.start, "possible", head);
  for (const word of head === "modes" ? argumentsOf(field) : [head]) {
    for (const tool of TOOLS_OF_FIELD.get(word) ?? []) document.need("program", tool, field.start, "likely", "runs");
    for (const name of LIBRARIES_OF_FIELD.get(word) ?? []) needLibrary(document, name, field.start, "possible", word);
  }
}

/** Dune does not check what a project says that it depends on: it only writes opam files from it. */
export function readDuneProject(document: Document): void {
  for (const stanza of parseSExpressions(document.text)[0].items)
    if (!/^(dialect|using)$/.test(headOf(stanza))) document.explain(stanza.start, stanza.end);
}

/** The packages that `dune build -p` is limited to. Undefined when the build may take more. */
function releasedPackages({ derivation: { attrs }, testsRun }: Scan): string[] | undefined {
  const call = testsRun ? /\bdune (?:build|exec|runtest|test)\b.*/g : /\bdune (?:build|exec)\b.*/g;
  const calls = [...attrs.values()].flatMap((text) => text.match(call) ?? []);
  const lists = calls.map((line) => /^dune \w+ -p ([\w,.-]+)\s*(?:\$\{enableParallel.*)?$/.exec(line)?.[1]);
  return lists.length > 0 && lists.every(Boolean) ? [...new Set(lists.join(",").split(","))] : undefined;
}

/** Reads one package's `dune` files, and works out which of their stanzas `dune build -p` builds. */
export class DuneFiles {
  readonly released: string[] | undefined;
  private readonly testsRun: boolean;
  /** The programs that some rule may run. A name that is computed or matched stands as `}` or `*`. */
  private readonly runPrograms = new Set<string>();
  private readonly vendoredFolders: string[] = [];
  private hasUnreadStanzas = false;

  constructor(scan: Scan) {
    this.released = releasedPackages(scan);
    this.testsRun = scan.testsRun;
    for (const text of scan.derivation.attrs.values()) this.noteRuns(text);
  }

  read(document: Document): void {
    // A file in OCaml's syntax writes its stanzas when it is run.
    if (document.text.startsWith("(* -*- tuareg")) {
      this.hasUnreadStanzas = true;
      readLooseWords(document);
    }
    const [whole, ...parts] = parseSExpressions(document.text);
    for (const stanza of this.released ? whole.items : []) this.readStanza(document, stanza);
    for (const part of parts) if (part.items.length > 0) readField(document, part);
    for (const { 0: comment, index } of document.text.matchAll(COMMENT_LINE))
      document.explain(index, index + comment.length);
    const code = blank(document.text, COMMENT_LINE);
    document.needEach("program", /%\{bin:([\w.+-]+)/g, "likely", "runs", code);
    for (const { 1: name = "", index } of code.matchAll(/%\{(?:lib|libexec|lib-available|version):([\w.-]+)/g))
      packages.need(document, topOf(name), index, "possible", "names");
    readLinkFlags(document, code);
  }

  private noteRuns(text: string): void {
    for (const name of captures(text, BUILT_PROGRAM)) this.runPrograms.add(name.includes("*") ? "*" : name);
  }

  private readStanza(document: Document, stanza: SExpression): void {
    const { path } = document;
    const head = headOf(stanza);
    const text = document.text.slice(stanza.start, stanza.end);
    const folder = path.slice(0, path.length - document.name.length);
    if (head === "vendored_dirs" || text.includes("(vendored_dirs")) {
      const names = argumentsOf(stanza);
      const isPlain = head === "vendored_dirs" && names.length > 0 && names.every((name) => /^[\w.-]+$/.test(name));
      this.vendoredFolders.push(...(isPlain ? names.map((name) => `${folder}${name}/`) : [folder]));
    }
    this.hasUnreadStanzas ||= /include$/.test(head) && !DUNE_FILE.test(argumentsOf(stanza)[0] ?? "");

    // A rule that makes no file runs only for its alias.
    const [alias] =
      head === "rule" && !/\(targets?\s|-to\s|\(copy|\(write-file/.test(text) ? valuesOf(stanza, "alias") : [];
    const isTest = /^(tests?|cram|mdx)$/.test(head) || alias === "runtest";
    if (isTest ? this.testsRun : alias === undefined || alias === "install") this.noteRuns(text);
    const guard: Guard =
      isTest && !this.testsRun ? () => ({ flag: "doCheck = false", isDefault: false }) : this.guardOf(stanza, path);
    const stage = isTest || TESTS.test(path) || SHOWCASE.test(path) ? "test" : "build";
    document.branch(stanza.start, stanza.end, { stage, guards: [guard] });
  }

  private guardOf(stanza: SExpression, path: string): Guard {
    const released = this.released ?? [];
    const off = { flag: `dune build -p ${released.join(",")}`, isDefault: false };
    const head = headOf(stanza);
    const [owner] = valuesOf(stanza, "package", ...(head === "library" ? ["public_name"] : []));
    const isOfOther = owner !== undefined && !released.includes(topOf(owner));
    const isVendored = () => this.vendoredFolders.some((folder) => path.startsWith(folder));
    if (!head.startsWith("executable")) return () => (isOfOther && !isVendored() ? off : undefined);
    if (!isOfOther && valuesOf(stanza, "public_name", "public_names").length > 0) return () => undefined;
    const names = valuesOf(stanza, "name", "names");
    const mayRun = () => names.length === 0 || [...names, "*", "}"].some((name) => this.runPrograms.has(name));
    return () => (this.hasUnreadStanzas || isVendored() || mayRun() ? undefined : off);
  }
}
