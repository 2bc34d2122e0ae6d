import { ExpectedError } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import { type Derivation, type Derivations, isFixedOutput } from "../nix/derivation.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { PLACEHOLDER, placeholderOf } from "../nix/placeholder.ts";
import type { OutputRef, PathFacts } from "../nix/realise.ts";
import { hashOf, nameOf, outputPathName, storePathPattern } from "../nix/store-path.ts";
import { Catalogue } from "./catalogue.ts";
import { Edges, IntList, Numbering } from "./edges.ts";
import { type Mode, takesList } from "./modes.ts";

export interface Root {
  drvPath: string;
  attribute?: string | undefined;
}

const LIST_NAMES = new Set(INPUT_LISTS.map((list) => list.name));

/** Reads a catalogue from `.drv` files. */
export class DerivationReader {
  readonly catalogue = new Catalogue();
  readonly errors: string[] = [];
  /** Those whose path only a build can tell. */
  readonly floatingOutputs: OutputRef[] = [];
  private readonly derivations: Derivations;
  private readonly storePath: RegExp;
  private readonly drvPaths = new Numbering();
  private readonly nodes = new IntList();
  /** From a node to its outputs, as numbers of paths and of names. */
  private readonly outputPaths = new Edges();
  private readonly outputNames = new Edges();
  private readonly names = new Numbering();

  constructor(derivations: Derivations, storeDir: string) {
    this.derivations = derivations;
    this.storePath = storePathPattern(storeDir);
  }

  /** Roots come first, so that they get the plain names. */
  read(roots: Root[], mode: Mode): void {
    for (const { drvPath, attribute } of roots) this.catalogue.makeRoot(this.nodeOf(drvPath), attribute);
    const queue = new Set(roots.map((root) => this.nodeOf(root.drvPath)));
    for (const node of queue) {
      const { drvPath, isBare } = this.catalogue.node(node);
      const derivation = drvPath && !isBare ? this.open(drvPath) : undefined;
      if (!derivation) continue;
      for (const { list, path, target } of this.inputsOf(derivation)) {
        this.catalogue.addLink(node, path, list, { target });
        // Any derivation of the build closure may have made a path that an output refers to.
        if (mode === "runtime" || takesList(mode, list)) queue.add(target);
      }
    }
  }

  /** The path is undefined when only a build can tell it. */
  outputsOf(drvPath: string): (OutputRef & { path: string | undefined })[] {
    const node = this.nodeOf(drvPath);
    const paths = this.outputPaths.of(node).map((path) => this.catalogue.paths.text(path));
    return this.outputNames.of(node).map((name, i) => ({
      drvPath,
      output: this.names.text(name),
      path: paths[i]?.includes("^") ? undefined : paths[i],
    }));
  }

  idOf(drvPath: string): string {
    return this.catalogue.node(this.nodeOf(drvPath)).id;
  }

  /** Tells where a content-addressed output came to lie. */
  settle({ drvPath, output }: OutputRef, path: string): void {
    this.catalogue.addOutput(this.nodeOf(drvPath), output, this.catalogue.paths.add(path));
  }

  addReferences(closure: ReadonlyMap<string, PathFacts>): void {
    this.catalogue.addReferences(closure, (path) => this.fileNode(path));
  }

  private open(drvPath: string): Derivation | undefined {
    try {
      return this.derivations.get(drvPath);
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
      this.errors.push(error.message);
      return undefined;
    }
  }

  private nodeOf(drvPath: string): number {
    const known = this.drvPaths.find(drvPath);
    if (known !== undefined) return this.nodes.get(known);
    const number = this.drvPaths.add(drvPath);
    const derivation = this.open(drvPath);
    const name = outputPathName(drvPath, "out");
    const node = this.catalogue.addNode({
      name,
      pname: derivation?.pname,
      version: derivation?.attrs.get("version"),
      drvPath: this.drvPaths.text(number),
      isBare: !derivation,
      isFetcher: derivation !== undefined && isFixedOutput(derivation),
    });
    this.nodes.set(number, node);
    const outputs = [...(derivation?.outputs ?? [])];
    for (const [output, { path }] of outputs)
      if (!path) this.floatingOutputs.push({ drvPath: this.drvPaths.text(number), output });
    this.outputNames.set(
      node,
      outputs.map(([output]) => this.names.add(output)),
    );
    this.outputPaths.set(
      node,
      outputs.map(([output, { path }]) => this.addOutput(node, output, path || `${drvPath}^${output}`)),
    );
    return node;
  }

  private addOutput(node: number, output: string, path: string): number {
    const number = this.catalogue.paths.add(path);
    this.catalogue.addOutput(node, output, number);
    return number;
  }

  private fileNode(path: string): number {
    const name = nameOf(path);
    const known = this.catalogue.ownerOf(this.catalogue.paths.add(path));
    if (known !== undefined) return known;
    const node = this.catalogue.addNode({ name, isBare: true }, path);
    this.addOutput(node, "out", path);
    return node;
  }

  /** For each hash or placeholder: the lists that hold it, or else the attribute that says least besides. */
  private placesIn({ attrs, builder, args }: Derivation): Map<string, string[]> {
    const places = new Map<string, string[]>();
    const others = [...attrs, ["builder", builder] as const, ["args", args.join(" ")] as const]
      .filter(([name, text]) => !LIST_NAMES.has(name) && text.includes("/"))
      .sort(([, a], [, b]) => a.length - b.length);
    const tokens = (text: string) => [...(text.match(this.storePath) ?? []), ...(text.match(PLACEHOLDER) ?? [])];
    for (const list of LIST_NAMES) {
      for (const hash of new Set(words(attrs.get(list)).flatMap(tokens).map(hashOf))) {
        places.set(hash, [...(places.get(hash) ?? []), list]);
      }
    }
    for (const [name, text] of others) {
      for (const hash of tokens(text).map(hashOf)) if (!places.has(hash)) places.set(hash, [name]);
    }
    return places;
  }

  /** A plain file is a node only where it is in a list, as a setup hook can be. */
  private *inputsOf(derivation: Derivation) {
    const { paths } = this.catalogue;
    const places = this.placesIn(derivation);
    for (const [drvPath, outputs] of derivation.inputDrvs) {
      const target = this.nodeOf(drvPath);
      const known = this.outputsOf(drvPath);
      for (const output of outputs) {
        const text = known.find((candidate) => candidate.output === output)?.path;
        const path = this.addOutput(target, output, text ?? `${drvPath}^${output}`);
        const lists = places.get(hashOf(text ?? placeholderOf(drvPath, output))) ?? ["inputDrvs"];
        for (const list of lists) yield { list, path, target };
      }
    }
    for (const file of derivation.inputSrcs) {
      for (const list of places.get(hashOf(file)) ?? []) {
        if (LIST_NAMES.has(list)) yield { list, path: paths.add(file), target: this.fileNode(file) };
      }
    }
  }
}
