import { ExpectedError } from "../formats/errors.ts";
import { dig, type Fields, fieldsOf, stringsOf } from "../formats/json.ts";
import { jsonRows } from "../formats/json-rows.ts";
import { words } from "../formats/text.ts";
import { nameOf } from "../nix/store-path.ts";
import { Catalogue } from "./catalogue.ts";
import { HOST_LISTS, type Mode } from "./modes.ts";

/** nodes.json has only paths for inputs. These endings are taken for outputs of the package before them. */
const OUTPUT_SUFFIX = /^(.+)-(dev|bin|lib|out|man|doc|devdoc|info|static|debug|dist)$/;
/** What stands for the path of a content-addressed output. */
const FLOATING = /^(.+)\.drv\^(.+)$/;

/** nixpkgs-graph writes `false` for what does not evaluate. */
const textOf = (value: unknown) => (typeof value === "string" || typeof value === "number" ? String(value) : "");
const itemsOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Reads nixpkgs-graph's nodes.json, or the rows of `extract` and nixtract. */
class RowReader {
  readonly catalogue = new Catalogue();
  readonly references = new Map<string, { references: string[] }>();
  /** By the id in nodes.json, or the derivation in an extract. */
  private readonly known = new Map<string, number>();
  private readonly seenRows = new Set<string>();
  private readonly mode: Mode;

  constructor(mode: Mode) {
    this.mode = mode;
  }

  add(row: Fields, line: number): void {
    if ("id" in row && HOST_LISTS.some((list) => list in row)) this.addNodeRow(row);
    else if (typeof row.name === "string" && Array.isArray(row.build_inputs)) this.addExtractRow(row, row.name);
    else {
      throw new ExpectedError(
        `line ${line}: the row has neither the id and buildInputs of nodes.json, nor the name and build_inputs of an extract`,
      );
    }
  }

  /** As in nixpkgs-graph, rows with one id are one node, and a row that repeats id, pname and version is dropped. */
  private addNodeRow(row: Fields): void {
    const { catalogue } = this;
    const [name, pname, version] = [textOf(row.id), textOf(row.pname), textOf(row.version)];
    const key = JSON.stringify([name, pname, version]);
    if (name === "" || this.seenRows.has(key)) return;
    this.seenRows.add(key);
    const sets = itemsOf(row.package).slice(1, -1).map(textOf);
    const node = this.known.get(name) ?? catalogue.addNode({ name, pname, version });
    catalogue.makeRoot(node, undefined, sets);
    this.known.set(name, node);
    for (const [output, path] of Object.entries(fieldsOf(row.outputs))) this.addOutput(node, output, path);
    for (const list of HOST_LISTS) {
      for (const path of new Set(stringsOf(row[list]).flatMap(words))) {
        if (path.includes("/") && nameOf(path)) catalogue.addLink(node, catalogue.paths.add(path), list);
      }
    }
  }

  /** There is a row for each output, and each repeats the inputs. */
  private addExtractRow(row: Fields, name: string): void {
    const { catalogue } = this;
    const [drvPath, outputPath, path] = [row.derivation_path, row.output_path, row.attribute_path].map(textOf);
    const attribute = path?.includes(".drvAttrs.") ? undefined : path;
    const key = drvPath || outputPath || name;
    let node = this.known.get(key);
    if (node === undefined) {
      const [pname, version] = ["pname", "version"].map(
        (field) => textOf(dig(row, "nixpkgs_metadata", field)) || undefined,
      );
      node = catalogue.addNode({ name: name || "unnamed", pname, version, drvPath: drvPath || undefined }, key);
      this.known.set(key, node);
      const entries = new Set<string>();
      for (const input of itemsOf(row.build_inputs)) {
        const [list, taken] = [textOf(dig(input, "build_input_type")), textOf(dig(input, "output_path"))];
        if (!nameOf(taken) || entries.has(`${list} ${taken}`)) continue;
        entries.add(`${list} ${taken}`);
        catalogue.addLink(node, catalogue.paths.add(taken), list);
      }
    }
    const outputs = itemsOf(row.outputs).map(fieldsOf);
    for (const output of outputs) this.addOutput(node, textOf(output.name), output.output_path);
    this.addOutput(node, "out", outputPath);
    if (attribute !== undefined) {
      const isOutput = outputs.some((output) => attribute.endsWith(`.${textOf(output.name)}`));
      catalogue.makeRoot(node, isOutput ? attribute.slice(0, attribute.lastIndexOf(".")) : attribute);
    }
    const references = dig(row, "nar_info", "references");
    if (this.mode === "runtime" && outputPath && row.nar_info) {
      const storeDir = outputPath.slice(0, outputPath.lastIndexOf("/") + 1);
      const paths = stringsOf(references)
        .filter(Boolean)
        .map((name) => (name.includes("/") ? name : storeDir + name));
      this.references.set(outputPath, { references: paths });
    }
  }

  private addOutput(node: number, output: string, path: unknown): void {
    if (textOf(path)) this.catalogue.addOutput(node, output, this.catalogue.paths.add(textOf(path)));
  }

  /** The node of a path. Where no row names the path, it goes by its name, and may have to be made. */
  nodeOf(text: string): number {
    const { catalogue, known } = this;
    const path = catalogue.paths.add(text);
    const owner = catalogue.ownerOf(path);
    if (owner !== undefined) return owner;
    const whole = nameOf(text);
    const [, floating, floatingOutput] = FLOATING.exec(whole) ?? [];
    const [, base = "", suffix] = OUTPUT_SUFFIX.exec(whole) ?? [];
    const isOutput = suffix === "dev" ? !known.has(whole) : !known.has(whole) && known.has(base);
    const name = floating ?? (isOutput ? base : whole);
    const node = known.get(name) ?? catalogue.addNode({ name, isBare: true }, text);
    known.set(name, node);
    catalogue.addOutput(node, floatingOutput ?? (isOutput && suffix ? suffix : "out"), path);
    return node;
  }
}

export function readRows(chunks: Iterable<Buffer>, mode: Mode): Catalogue {
  const reader = new RowReader(mode);
  const { catalogue, references } = reader;
  for (const { row, line } of jsonRows(chunks)) reader.add(row, line);
  if (catalogue.nodes.length === 0) throw new ExpectedError("it holds no package");
  // An extract that was filtered may have lost the rows that it started from.
  if (!catalogue.nodes.some((node) => node.isRoot)) for (const node of catalogue.nodes) node.isRoot = true;
  for (const path of catalogue.paths.texts) reader.nodeOf(path);
  if (mode === "runtime") {
    if (references.size === 0) {
      throw new ExpectedError("it holds no references, which --mode runtime needs. Extract with --include-nar-info.");
    }
    const reached = new Set([...references.keys()].filter((path) => catalogue.node(reader.nodeOf(path)).isRoot));
    for (const path of reached) for (const next of references.get(path)?.references ?? []) reached.add(next);
    const closure = [...references].filter(([path]) => reached.has(path));
    catalogue.addReferences(closure, (path) => reader.nodeOf(path));
  }
  return catalogue;
}
