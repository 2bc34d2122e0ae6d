import type { Kind, Need } from "./model.ts";

/** What holds for every need in a span. */
export type Branch = Partial<Pick<Need, "conditions" | "guards" | "stage" | "tag">>;

interface Span<T> {
  start: number;
  end: number;
  value: T;
}

const BUCKET_BITS = 11;
const NOTHING: never[] = [];

/** Spans that may nest and overlap. They are kept by the blocks of text that they touch, so a look-up is short. */
class Spans<T> {
  private readonly buckets: Span<T>[][] = [];

  add(start: number, end: number, value: T): void {
    const span = { start, end, value };
    for (let bucket = start >> BUCKET_BITS; bucket <= (end - 1) >> BUCKET_BITS; bucket++) {
      const spans = this.buckets[bucket] ?? [];
      spans.push(span);
      this.buckets[bucket] = spans;
    }
  }

  at(offset: number): Span<T>[] {
    return this.buckets[offset >> BUCKET_BITS]?.filter(({ start, end }) => start <= offset && offset < end) ?? NOTHING;
  }
}

/** What scanners have said about the spans of one file. */
export class Marks {
  hasGuards = false;
  private readonly explained = new Spans<ReadonlySet<Kind> | undefined>();
  private readonly branches = new Spans<Branch>();
  private held: (() => void)[] | undefined;

  explain(start: number, end: number, kinds: ReadonlySet<Kind> | undefined): void {
    this.explained.add(start, end, kinds);
  }

  branch(start: number, end: number, branch: Branch): void {
    this.hasGuards ||= branch.guards !== undefined;
    this.branches.add(start, end, branch);
  }

  isExplained(offset: number, kind: Kind | undefined): boolean {
    return this.explained.at(offset).some(({ value }) => !value || (kind !== undefined && value.has(kind)));
  }

  covers(start: number, end: number): boolean {
    return this.explained.at(start).some((span) => !span.value && span.end >= end);
  }

  /** The outermost first. */
  branchesAt(offset: number): Branch[] {
    const spans = this.branches.at(offset);
    if (spans.length === 0) return NOTHING;
    return spans.sort((a, b) => a.start - b.start || b.end - a.end).map(({ value }) => value);
  }

  /** Calls back with the branches around an offset, once no more can be added. */
  whenSettled(offset: number, use: (branches: Branch[]) => void): void {
    if (this.held) this.held.push(() => use(this.branchesAt(offset)));
    else use(this.branchesAt(offset));
  }

  holdDuring(work: () => void): void {
    const held: (() => void)[] = [];
    this.held = held;
    work();
    this.held = undefined;
    for (const release of held) release();
  }
}
