import { count } from "../formats/numbers.ts";
import { type InputResult, isFinding, type PackageResult, type Verdict } from "../verdicts/results.ts";
import { isSuppressible, isSurelyUsed, type Suppressor } from "./suppressor.ts";

type Use = [place: string, detail: string];
type OldInput = [name: string, list: string, verdict: Verdict, uses: Use[]];

interface OldPackage {
  version: string | undefined;
  attribute: string | undefined;
  /** An OldInput[] as JSON, which takes a fraction of the memory when the baseline is all of Nixpkgs. */
  inputs: string;
}

const OLD_EVIDENCE = "baseline";

/** Without a pname, a name holds its interpreter's version: `python3.11-rich`. */
const keyOf = (name: string) => name.replace(/^([a-z]+)\d+\.[\d.]+-/, "$1-");

const attributeOf = ({ attribute }: PackageResult) => attribute?.installable.replace(/^.*#/s, "");

/** A few of them. Places in the source come first, as they say best what upstream dropped. */
function usesOf({ evidence }: InputResult): Use[] {
  const inSource = evidence.filter(({ kind, place }) => kind !== "mention" && /^[^$].*:\d+$/.test(place));
  const other = evidence.filter((piece) => !inSource.includes(piece));
  return [...inSource.slice(0, 2), ...other.slice(0, 1)].map(({ place, detail }) => [place, detail]);
}

function summarise(input: InputResult): OldInput {
  return [keyOf(input.name), input.list, input.verdict, input.verdict === "used" ? usesOf(input) : []];
}

function narrowed<T>(items: T[], keep: (item: T) => boolean): T[] {
  const kept = items.filter(keep);
  return kept.length > 0 ? kept : items;
}

/** A doubt about what was a finding is no news: the baseline may have been made with --verify. */
const isNoNews = (old: Verdict, now: Verdict) => old === now || (now === "doubtful" && isFinding(old));

/** An earlier report. It is keyed by names, as paths change with every update. */
export class Baseline implements Suppressor {
  private readonly file: string;
  private readonly byName = new Map<string, OldPackage[]>();
  /** How many of the baseline's findings each derivation no longer has. */
  private readonly mended = new Map<string, number>();
  private sawPackage = false;
  private sawKnownPackage = false;

  constructor(file: string, packages: Iterable<PackageResult>) {
    this.file = file;
    for (const result of packages) {
      const key = keyOf(result.name);
      const inputs = JSON.stringify(result.inputs.map(summarise));
      if (!this.byName.has(key)) this.byName.set(key, []);
      this.byName.get(key)?.push({ version: result.version, attribute: attributeOf(result), inputs });
    }
  }

  apply(result: PackageResult): void {
    const earlier = this.earlierOf(result);
    this.sawPackage = true;
    this.sawKnownPackage ||= earlier.length > 0;
    const olds = earlier.flatMap(({ version, inputs }) =>
      (JSON.parse(inputs) as OldInput[]).map(([name, list, verdict, uses]) => ({ name, list, verdict, uses, version })),
    );
    for (const input of result.inputs) {
      const key = keyOf(input.name);
      const namesakes = olds.filter((old) => old.name === key);
      const known = namesakes.find((old) => old.list === input.list && isNoNews(old.verdict, input.verdict));
      if (known && isSuppressible(result, input)) {
        input.suppressed = { by: "baseline", reason: `${known.verdict} in the baseline` };
      }

      const used = narrowed(namesakes, (old) => old.list === input.list).find((old) => old.uses.length > 0);
      const hasStopped = !known && !/^(used|misplaced|unknown)$/.test(input.verdict);
      if (!used || !hasStopped) input.evidence = input.evidence.filter(({ kind }) => kind !== OLD_EVIDENCE);
      else if (!input.evidence.some(({ kind }) => kind === OLD_EVIDENCE)) {
        const place = used.version && used.version !== result.version ? used.version : "the baseline";
        const [lost] = narrowed(used.uses, ([, detail]) => input.evidence.every((piece) => piece.detail !== detail));
        input.evidence = [{ kind: OLD_EVIDENCE, place, detail: `used it: ${lost?.join(" ")}` }, ...input.evidence];
      }
    }

    const isGone = ({ name, list }: { name: string; list: string }) =>
      result.inputs.every((input) => keyOf(input.name) !== name || input.list !== list || isSurelyUsed(input));
    const canTell = result.error === undefined && earlier.length === 1;
    const mended = canTell ? olds.filter((old) => isFinding(old.verdict) && isGone(old)).length : 0;
    if (mended > 0) this.mended.set(result.drvPath, mended);
    else this.mended.delete(result.drvPath);
  }

  warnings(): string[] {
    if (this.sawPackage && !this.sawKnownPackage && this.byName.size > 0) {
      return [`${this.file} holds none of these packages, so every finding counts as new`];
    }
    const mended = [...this.mended.values()].reduce((sum, number) => sum + number, 0);
    return mended > 0
      ? [`${this.file} holds ${count(mended, "mended finding")}; write it anew, so that none returns unseen`]
      : [];
  }

  /** Of several packages with one name, those that are most likely this one. */
  private earlierOf(result: PackageResult): OldPackage[] {
    const attribute = attributeOf(result);
    const namesakes = this.byName.get(keyOf(result.name)) ?? [];
    const sameAttribute = narrowed(namesakes, (old) => attribute !== undefined && old.attribute === attribute);
    return narrowed(sameAttribute, (old) => old.version === result.version);
  }
}
