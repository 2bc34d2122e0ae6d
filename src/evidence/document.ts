import { lineCounter } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Act } from "./acts.ts";
import { type Branch, Marks } from "./marks.ts";
import type { Kind, Need, Origin, Stage, Strength } from "./model.ts";
import { once } from "./tables.ts";

/** A build file's word for another file of the source. It may show that the other file runs. */
export interface Naming extends Pick<Need, "file" | "guards" | "stage"> {
  /** A file's name, or the path of a folder with a slash at its end. */
  name: string;
  how: "lists" | "runs" | "enters";
}

export interface NeedSink {
  /** Lets a reader skip the names that no input offers. */
  wants(kind: Kind, name: string): boolean;
  need(need: Need): void;
  naming?(naming: Naming): void;
  /** Looks for every name that the inputs offer. */
  search?(document: Document): void;
}

export interface Whereabouts {
  /** Relative to the source root or the output. */
  path: string;
  /** As shown in evidence. */
  label: string;
  origin: Origin;
  stage: Stage;
  /** Undefined for text without lines of its own. Above 1 for a later piece of a large file. */
  firstLine: number | undefined;
  isVendored?: boolean;
  /** What every need found here has in common. */
  shared?: Partial<Need>;
}

/** Where the text of a slice lies in the file whose marks it shares. `pinned` puts all its offsets at one place. */
interface View {
  marks: Marks;
  base: number;
  pinned: boolean;
}

/** A text that needs are read from. It turns offsets into places. */
export class Document {
  readonly text: string;
  readonly path: string;
  readonly stage: Stage;
  readonly origin: Origin;
  private readonly whereabouts: Whereabouts;
  private readonly sink: NeedSink;
  private readonly view: View;
  private lineAt: ((offset: number) => number) | undefined;

  constructor(text: string, whereabouts: Whereabouts, sink: NeedSink, view?: View) {
    this.text = text;
    this.path = whereabouts.path;
    this.stage = whereabouts.stage;
    this.origin = whereabouts.origin;
    this.whereabouts = whereabouts;
    this.sink = sink;
    this.view = view ?? { marks: new Marks(), base: 0, pinned: false };
  }

  get name(): string {
    return this.path.slice(this.path.lastIndexOf("/") + 1);
  }

  /** At the top of the package's own source. */
  get isTopLevel(): boolean {
    return !this.path.includes("/") && !this.isVendored;
  }

  get unit(): string | undefined {
    return this.whereabouts.shared?.unit;
  }

  /** From a dependency that is fetched beside the source, such as a crate. */
  get isVendored(): boolean {
    return this.whereabouts.isVendored === true;
  }

  /** The same text, with more in common among its needs. */
  with(shared: Partial<Need>): Document {
    const before = this.whereabouts.shared;
    const joined = { ...before, ...shared, ...joinBranches([before, shared]) };
    return new Document(this.text, { ...this.whereabouts, shared: joined }, this.sink, this.view);
  }

  /** A document for text that was rewritten: all its needs stand at this one offset. */
  at(offset: number): Document {
    const whereabouts = { ...this.whereabouts, label: this.placeAt(offset), firstLine: undefined };
    return new Document("", whereabouts, this.sink, { ...this.view, base: this.inFile(offset), pinned: true });
  }

  /** The document from `start` to `end`. */
  slice(start: number, end: number): Document {
    const firstLine = this.whereabouts.firstLine === undefined ? undefined : this.lineOf(start);
    const view = { ...this.view, base: this.inFile(start) };
    return new Document(this.text.slice(start, end), { ...this.whereabouts, firstLine }, this.sink, view);
  }

  placeAt(offset: number): string {
    const { label, firstLine } = this.whereabouts;
    return firstLine === undefined ? label : `${label}:${this.lineOf(offset)}`;
  }

  wants(kind: Kind, name: string): boolean {
    return this.sink.wants(kind, name);
  }

  need(kind: Kind, name: string, offset: number, strength: Strength, act: Act, more?: Partial<Need>): void {
    if (!this.sink.wants(kind, name)) return;
    const { origin, stage, shared } = this.whereabouts;
    const place = this.placeAt(offset);
    this.view.marks.whenSettled(this.inFile(offset), (branches) => {
      const inBranch = { stage: branches.findLast((branch) => branch.stage)?.stage ?? shared?.stage ?? stage };
      const joined = joinBranches([shared, ...branches, more]);
      const tag = branches.findLast((branch) => branch.tag)?.tag;
      this.sink.need({ kind, name, strength, origin, place, act, tag, ...shared, ...inBranch, ...more, ...joined });
    });
  }

  /** Reports the first group of every match. */
  needEach(kind: Kind, pattern: RegExp, strength: Strength, act: Act, text = this.text): void {
    for (const { 1: name = "", index } of text.matchAll(pattern)) this.need(kind, name, index, strength, act);
  }

  /** Notes that this file lists or runs a file, by its name, or enters a folder, by its path from the source root. */
  names(name: string, offset: number, how: Naming["how"] = "runs"): void {
    const { shared } = this.whereabouts;
    this.view.marks.whenSettled(this.inFile(offset), (branches) => {
      const { guards } = joinBranches([shared, ...branches]);
      const stage =
        branches.findLast((branch) => branch.stage)?.stage ?? (this.origin === "recipe" ? this.stage : "build");
      this.sink.naming?.({ name, how, file: shared?.file, guards, stage });
    });
  }

  /** Says that the mentions in a span are accounted for: it is inert, or a scanner has reported all that it needs. */
  explain(start = 0, end = this.text.length, kinds?: ReadonlySet<Kind>): void {
    this.view.marks.explain(this.inFile(start), this.inFile(end), kinds);
  }

  /** Puts all needs and mentions of a span under a condition, whichever scanner finds them. */
  branch(start: number, end: number, branch: Branch): void {
    this.view.marks.branch(this.inFile(start), this.inFile(end), branch);
  }

  /** Without a kind, whether all mentions at the offset are. */
  isExplained(offset: number, kind?: Kind): boolean {
    return this.view.marks.isExplained(this.inFile(offset), kind);
  }

  get isWhollyExplained(): boolean {
    return this.view.marks.covers(this.inFile(0), this.inFile(this.text.length));
  }

  get hasGuards(): boolean {
    return this.view.marks.hasGuards;
  }

  hasBranchAt(offset: number): boolean {
    return this.view.marks.branchesAt(this.inFile(offset)).length > 0;
  }

  /** Lets the rules read a file, then searches what they did not explain. No rule's marks depend on its turn. */
  readWith(rules: readonly { read(document: Document): void }[]): void {
    this.view.marks.holdDuring(() => {
      for (const rule of rules) rule.read(this);
    });
    this.sink.search?.(this);
  }

  /** For a span that was explained as never run, and turns out to be: it is read and searched like a file. */
  revive(start: number, end: number, read: (document: Document) => void): void {
    const { text, whereabouts } = this.slice(start, end);
    const shared = {
      ...whereabouts.shared,
      ...joinBranches([whereabouts.shared, ...this.view.marks.branchesAt(start)]),
    };
    new Document(text, { ...whereabouts, shared }, this.sink).readWith([{ read }]);
  }

  private inFile(offset: number): number {
    return this.view.pinned ? this.view.base : this.view.base + offset;
  }

  private lineOf(offset: number): number {
    this.lineAt ??= lineCounter(this.text, this.whereabouts.firstLine);
    return this.lineAt(offset);
  }
}

function joinBranches(branches: (Branch | undefined)[]): Pick<Need, "conditions" | "guards"> {
  let conditions: Need["conditions"];
  let guards: Need["guards"];
  for (const branch of branches) {
    if (branch?.conditions?.length) conditions = conditions?.concat(branch.conditions) ?? branch.conditions;
    if (branch?.guards?.length) guards = guards?.concat(branch.guards) ?? branch.guards;
  }
  return { conditions, guards };
}

/** `zlib-1.3-dev/include/zlib.h` for a file in the store. */
export const labelOfFile = (file: string) => file.replace(/^.*?\/[0-9a-z]{32}-/, "");

/** For `Offer.needs`: reads one of an input's own files when first asked, and keeps the answer for the batch. */
export function needsOfFile(store: StoreFiles, file: string, read: (document: Document) => void): () => Need[] {
  return once(() => {
    const needs: Need[] = [];
    let firstLine = 1;
    let previous = "";
    for (const text of store.textPieces(file)) {
      firstLine = lineCounter(previous, firstLine)(previous.length);
      for (const need of needsOfText(text, file, read, firstLine)) needs.push(need);
      previous = text;
    }
    return needs;
  });
}

export function needsOfText(text: string, file: string, read: (document: Document) => void, firstLine = 1): Need[] {
  const needs: Need[] = [];
  const sink = { wants: () => true, need: (need: Need) => needs.push(need) };
  const whereabouts = { path: file, label: labelOfFile(file), origin: "input", stage: "build", firstLine } as const;
  new Document(text, whereabouts, sink).readWith([{ read }]);
  return needs;
}
