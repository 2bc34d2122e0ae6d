import { detached, lineCounter } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Kind, Need, Stage, Strength } from "./model.ts";

export interface NeedSink {
  /** Lets a reader skip the names that no input offers. */
  wants(kind: Kind, name: string): boolean;
  need(need: Need): void;
  readonly namedFiles?: Set<string>;
}

export interface Origin {
  /** Relative to the source root or the output. */
  path: string;
  /** As shown in evidence. */
  label: string;
  stage: Stage;
  /** Undefined for text without lines of its own. Above 1 for a later piece of a large file. */
  firstLine: number | undefined;
  isVendored?: boolean;
  /** What every need found here has in common. */
  shared?: Partial<Need>;
}

const WORD = /[\w+-][\w+.-]*/g;
const FILE_NAME = /\.(sh|bash|py|pl|rb|js|tar|tgz|[gx]z|bz2|zst|zip)$/;

/** A text that needs are read from. It turns offsets into places. */
export class Document {
  readonly text: string;
  readonly path: string;
  readonly stage: Stage;
  private readonly origin: Origin;
  private readonly sink: NeedSink;
  private readonly lineAt: (offset: number) => number;

  constructor(text: string, origin: Origin, sink: NeedSink) {
    this.text = text;
    this.path = origin.path;
    this.stage = origin.stage;
    this.origin = origin;
    this.sink = sink;
    this.lineAt = lineCounter(text, origin.firstLine);
  }

  get name(): string {
    return this.path.slice(this.path.lastIndexOf("/") + 1);
  }

  /** At the top of the package's own source. */
  get isTopLevel(): boolean {
    return !this.path.includes("/") && !this.isVendored;
  }

  get unit(): string | undefined {
    return this.origin.shared?.unit;
  }

  /** From a dependency that is fetched beside the source, such as a crate. */
  get isVendored(): boolean {
    return this.origin.isVendored === true;
  }

  /** The same text, with more in common among its needs. */
  with(shared: Partial<Need>): Document {
    const before = this.origin.shared;
    const conditions = [...(before?.conditions ?? []), ...(shared.conditions ?? [])];
    return new Document(this.text, { ...this.origin, shared: { ...before, ...shared, conditions } }, this.sink);
  }

  /** A document for text that was rewritten: all its needs stand at this one offset. */
  at(offset: number): Document {
    return new Document("", { ...this.origin, label: this.placeAt(offset), firstLine: undefined }, this.sink);
  }

  /** The document from `start` to `end`. */
  slice(start: number, end: number): Document {
    return new Document(this.text.slice(start, end), { ...this.origin, firstLine: this.lineAt(start) }, this.sink);
  }

  /** Notes that the build names a script or an archive. */
  names(fileName: string): void {
    if (this.sink.namedFiles?.has(fileName) === false) this.sink.namedFiles.add(detached(fileName));
  }

  placeAt(offset: number): string {
    const { label, firstLine } = this.origin;
    return firstLine === undefined ? label : `${label}:${this.lineAt(offset)}`;
  }

  need(kind: Kind, name: string, offset: number, strength: Strength, detail: string, more?: Partial<Need>): void {
    if (!this.sink.wants(kind, name)) return;
    const { stage, shared } = this.origin;
    const conditions = [...(shared?.conditions ?? []), ...(more?.conditions ?? [])];
    this.sink.need({
      kind,
      name,
      strength,
      stage,
      place: this.placeAt(offset),
      detail,
      ...shared,
      ...more,
      conditions,
    });
  }

  /** Reports the first group of every match. */
  needEach(kind: Kind, pattern: RegExp, strength: Strength, verb: string, text = this.text): void {
    for (const { 1: name = "", index } of text.matchAll(pattern))
      this.need(kind, name, index, strength, `${verb} ${name}`);
  }

  /**
   * The safety net under every scanner: any word that could stand for an offer keeps its input from `unused`.
   * `text` is the document from `start` on, perhaps with parts blanked.
   */
  mentions(text = this.text, start = 0, more?: Partial<Need>): void {
    for (const { 0: raw, index } of text.matchAll(WORD)) {
      let word = raw;
      if (raw.length > 200) continue;
      if (raw.endsWith(".") || raw.endsWith("-")) word = raw.replace(/[.-]+$/, "");
      if (raw.startsWith("-") && !this.sink.wants("word", word)) word = word.startsWith("--") ? "" : word.slice(1);
      if (this.sink.wants("word", word)) this.need("word", word, start + index, "possible", `names ${word}`, more);
      // A path into bin is where a script is installed, not where it is run.
      if (FILE_NAME.test(word) || (text[index - 1] === "/" && !text.endsWith("out/bin/", index))) this.names(word);
    }
  }
}

/** For `Offer.needs`: reads one of an input's own files when first asked, and keeps the answer for the batch. */
export function needsOfFile(store: StoreFiles, file: string, read: (document: Document) => void): () => Need[] {
  return once(() => needsOfText(store.readText(file) ?? "", file, read));
}

export function needsOfText(text: string, file: string, read: (document: Document) => void): Need[] {
  const needs: Need[] = [];
  const label = file.replace(/^.*?\/[0-9a-z]{32}-/, "");
  const sink = { wants: () => true, need: (need: Need) => needs.push(need) };
  read(new Document(text, { path: file, label, stage: "build", firstLine: 1 }, sink));
  return needs;
}

export function once<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => {
    result ??= { value: compute() };
    return result.value;
  };
}

/** Turns `{ "a b": "c d" }` into a map from each of `a` and `b` to `["c", "d"]`. */
export function table(rows: Record<string, string>): Map<string, string[]> {
  const split = (text: string) => text.trim().split(/\s+/);
  return new Map(Object.entries(rows).flatMap(([keys, values]) => split(keys).map((key) => [key, split(values)])));
}

export function wordSet(text: string): Set<string> {
  return new Set(text.trim().split(/\s+/));
}
