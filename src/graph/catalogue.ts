import { detached } from "../formats/text.ts";
import { parseAttributePath } from "../nix/attribute-path.ts";
import { hashOf, withoutVersion } from "../nix/store-path.ts";
import { type Savings, VERDICTS, type Verdict } from "../verdicts/results.ts";
import { Edges, IntList, Numbering } from "./edges.ts";

export interface GraphNode {
  /** The name, with `~` and the start of its hash if an earlier node has that name. */
  id: string;
  name: string;
  pname: string;
  version: string;
  /** The sets that hold it, outermost first. */
  sets: string[];
  attribute: string | undefined;
  drvPath: string | undefined;
  /** Whether the user asked for it, as opposed to something that it takes. */
  isRoot: boolean;
  /** Set for what is known only as another node's input. */
  isBare: boolean;
  /** Its output keeps its path whatever its inputs are. */
  isFetcher: boolean;
}

type NewNode = Pick<GraphNode, "name"> &
  Partial<Pick<GraphNode, "pname" | "version" | "drvPath" | "isBare" | "isFetcher">>;

/** One entry of a list, or one reference. An edge stands for all the links between two nodes. */
export interface Link {
  list: string;
  output: string;
  path: string;
  verdict: Verdict | undefined;
  saves: Savings | undefined;
}

/** The list of a reference to something that is no direct input. */
const REFERENCES = "references";

/** What XML cannot hold or a terminal would obey. It goes on the way in, so that all formats agree on a name. */
const UNFIT = /[\p{Cc}\p{Cs}\ufffe\uffff\u2028-\u202e\u2066-\u2069]/gu;
const fit = (text: string) => text.replace(UNFIT, "\ufffd");

/** All that was read, before a mode picks from it. */
export class Catalogue {
  readonly nodes: GraphNode[] = [];
  readonly paths = new Numbering();
  /** Every attribute of every root, aliases too. */
  readonly attributes = new Map<string, number>();
  private readonly ids = new Set<string>();
  private readonly words = new Numbering();
  /** By path: one more than its node, and which output of the node it is. */
  private readonly owners = new IntList();
  private readonly outputs = new IntList();
  // By link:
  private readonly sources = new IntList();
  private readonly targets = new IntList();
  private readonly linkPaths = new IntList();
  private readonly lists = new IntList();
  private readonly atRunTime = new IntList();
  private readonly verdicts = new IntList();
  private readonly savings = new Map<number, Savings>();
  private grouped = new Edges();

  /** Without a pname or a version, they are cut from the name. */
  addNode(node: NewNode, path = node.drvPath ?? ""): number {
    const name = detached(fit(node.name));
    const stem = this.ids.has(name) && path ? `${name}~${fit(hashOf(path).slice(0, 7))}` : name;
    let id = stem;
    if (this.ids.has(id)) id = `${stem}~${this.nodes.length}`;
    while (this.ids.has(id)) id += "~";
    this.ids.add(id);
    const pname = detached(fit(node.pname ?? withoutVersion(name)));
    const version = detached(fit(node.version ?? name.slice(withoutVersion(name).length + 1)));
    const { drvPath, isBare = false, isFetcher = false } = node;
    const unasked = { sets: [], attribute: undefined, isRoot: false };
    this.nodes.push({ id, name, pname, version, drvPath, isBare, isFetcher, ...unasked });
    return this.nodes.length - 1;
  }

  /** Of several attributes for one package, the shortest stays, as it is seldom an alias. */
  makeRoot(
    number: number,
    attribute: string | undefined,
    sets = parseAttributePath(attribute ?? "").slice(0, -1),
  ): void {
    const node = this.node(number);
    if (attribute) this.attributes.set(attribute, number);
    if (node.isRoot && (!attribute || (node.attribute && node.attribute.length <= attribute.length))) return;
    Object.assign(node, { isRoot: true, attribute: attribute && fit(attribute), sets: sets.map(fit) });
  }

  node(number: number): GraphNode {
    const node = this.nodes[number];
    if (!node) throw new RangeError(`there is no node ${number}`);
    return node;
  }

  /** Fetchers can share an output path. The first keeps it. */
  addOutput(node: number, output: string, path: number): void {
    if (this.ownerOf(path) !== undefined) return;
    this.owners.set(path, node + 1);
    this.outputs.set(path, this.words.add(fit(output)));
  }

  ownerOf(path: number): number | undefined {
    const owner = this.owners.get(path);
    return owner === 0 ? undefined : owner - 1;
  }

  /** The paths of the chosen nodes, by the names of their outputs. */
  outputsOf(isChosen: (node: GraphNode) => boolean): Map<number, Record<string, string>> {
    const found = new Map<number, Record<string, string>>();
    this.paths.texts.forEach((text, path) => {
      const owner = this.ownerOf(path);
      if (owner === undefined || !isChosen(this.node(owner))) return;
      found.set(owner, { [this.words.text(this.outputs.get(path))]: text, ...found.get(owner) });
    });
    return found;
  }

  /** Without `target`, the link leads to whichever node turns out to own the path. */
  addLink(source: number, path: number, list: string, { target = -1, atRunTime = false } = {}): void {
    this.sources.push(source);
    this.targets.push(target);
    this.linkPaths.push(path);
    this.lists.push(this.words.add(fit(list)));
    this.atRunTime.push(Number(atRunTime));
  }

  /** Links the node of each path to what the path refers to, under the list that brought it in if there is one. */
  addReferences(closure: Iterable<[string, { references: string[] }]>, nodeOf: (path: string) => number): void {
    const { links } = this;
    const byNode = new Map<number, string[]>();
    for (const [path, { references }] of closure) {
      byNode.set(nodeOf(path), [...(byNode.get(nodeOf(path)) ?? []), ...references]);
    }
    for (const [source, references] of byNode) {
      const lists = new Map(links.of(source).map((link) => [this.targetOf(link), this.listOf(link)]));
      for (const path of new Set(references)) {
        const list = lists.get(nodeOf(path)) ?? REFERENCES;
        if (nodeOf(path) !== source) this.addLink(source, this.paths.add(path), list, { atRunTime: true });
      }
    }
  }

  /** From each node to the numbers of its links. */
  get links(): Edges {
    if (this.grouped.count < this.sources.length) {
      this.grouped = Edges.group(
        this.sources.length,
        (link) => this.sources.get(link),
        (link) => link,
      );
    }
    return this.grouped;
  }

  targetOf(link: number): number {
    const target = this.targets.get(link);
    return target >= 0 ? target : this.owners.get(this.linkPaths.get(link)) - 1;
  }

  listOf(link: number): string {
    return this.words.text(this.lists.get(link));
  }

  isAtRunTime(link: number): boolean {
    return this.atRunTime.get(link) === 1;
  }

  link(link: number): Link {
    const path = this.linkPaths.get(link);
    const verdict = this.verdicts.get(link);
    return {
      list: this.listOf(link),
      output: this.words.text(this.outputs.get(path)),
      path: this.paths.text(path),
      verdict: verdict === 0 ? undefined : VERDICTS[verdict - 1],
      saves: this.savings.get(link),
    };
  }

  judge(link: number, verdict: Verdict, saves: Savings | undefined): void {
    this.verdicts.set(link, VERDICTS.indexOf(verdict) + 1);
    if (saves) this.savings.set(link, saves);
  }
}
