// Which packages the page lists, and in what order.
import { compareSavings, isFinding, VERDICTS } from "../../verdicts/results.ts";
import { STATUSES, type Summary } from "./data.ts";

export const FILTERS = [...STATUSES, "failed"] as const;
export type Filter = (typeof FILTERS)[number];

export interface Query {
  search: string;
  maintainer: string;
  /** A package needs one of them. With none, all packages are listed. */
  filters: Filter[];
  sort: string;
}

export interface Row {
  index: number;
  summary: Summary;
  findings: number;
  /** One bit for each filter that lets the package through. */
  mask: number;
  /** These three are in lower case, to be searched. */
  title: string;
  inputs: string[];
  maintainers: string[];
}

const FINDINGS = VERDICTS.filter(isFinding);
const maskOf = (filters: readonly Filter[]) =>
  filters.reduce((mask, filter) => mask | (1 << FILTERS.indexOf(filter)), 0);
/** Nearly every package uses something common, so used inputs are searched only when asked for. */
const DEFAULT_SCOPE = ~maskOf(["used"]);
const OPEN_QUESTIONS = maskOf(["doubtful", "unknown", "failed"]);

export const namesIn = (lines: string | undefined) => lines?.split("\n") ?? [];

export function rowOf(summary: Summary, index: number): Row {
  return {
    index,
    summary,
    findings: FINDINGS.reduce((sum, verdict) => sum + namesIn(summary.inputs[verdict]).length, 0),
    mask: maskOf(FILTERS.filter((filter) => (filter === "failed" ? summary.failed : filter in summary.inputs))),
    title: `${summary.name}\n${summary.version ?? ""}\n${summary.attribute ?? ""}`.toLowerCase(),
    inputs: STATUSES.map((status) => summary.inputs[status]?.toLowerCase() ?? ""),
    maintainers: summary.maintainers?.map((name) => name.toLowerCase()) ?? [],
  };
}

const byName = (a: Row, b: Row) => Number(a.title > b.title) - Number(a.title < b.title);
const bySavings = (a: Row, b: Row) => compareSavings(a.summary.saves, b.summary.saves);
const isOpen = (row: Row) => Math.sign(row.mask & OPEN_QUESTIONS);
const byFindings = (a: Row, b: Row) => b.findings - a.findings || isOpen(b) - isOpen(a);

function comparison(sort: string): (a: Row, b: Row) => number {
  if (sort === "name") return byName;
  const [first, second] = sort === "findings" ? [byFindings, bySavings] : [bySavings, byFindings];
  return (a, b) => first(a, b) || second(a, b) || byName(a, b);
}

export class Catalogue {
  readonly maintainers: Set<string>;
  readonly #orders = new Map<string, Row[]>();

  constructor(readonly rows: Row[]) {
    this.maintainers = new Set(rows.flatMap((row) => row.maintainers));
  }

  /** `counts` has, for each of FILTERS, how many packages the query would list with that filter alone. */
  select({ search, maintainer, filters, sort }: Query): { rows: Row[]; counts: number[] } {
    const ordered = this.#orders.get(sort) ?? this.rows.toSorted(comparison(sort));
    this.#orders.set(sort, ordered);
    const terms = search.toLowerCase().match(/\S+/g) ?? [];
    const isMaintained = this.#maintainerTest(maintainer.trim().replace(/^@/, "").toLowerCase());
    const wanted = maskOf(filters);
    const exactTitle = `${terms.join(" ")}\n`;
    const counts = FILTERS.map(() => 0);
    const named: Row[] = [];
    const others: Row[] = [];
    for (const row of ordered) {
      if (!isMaintained(row)) continue;
      // The filters under which all terms match, and whether each term matches under some filter that is on.
      let matching = row.mask;
      let isListed = wanted === 0 || (row.mask & wanted) !== 0;
      for (const term of terms) {
        if (row.title.includes(term)) continue;
        const found = row.inputs.reduce((mask, names, bit) => (names.includes(term) ? mask | (1 << bit) : mask), 0);
        matching &= found;
        isListed &&= (found & (wanted || DEFAULT_SCOPE)) !== 0;
      }
      for (let bit = 0; matching >> bit; bit++) counts[bit] = (counts[bit] ?? 0) + ((matching >> bit) & 1);
      if (isListed) (row.title.startsWith(exactTitle) ? named : others).push(row);
    }
    return { rows: named.concat(others), counts };
  }

  /** A whole handle means that maintainer alone; a part of one narrows the list while it is being typed. */
  #maintainerTest(text: string): (row: Row) => boolean {
    if (!text) return () => true;
    if (this.maintainers.has(text)) return (row) => row.maintainers.includes(text);
    return (row) => row.maintainers.some((name) => name.includes(text));
  }
}
