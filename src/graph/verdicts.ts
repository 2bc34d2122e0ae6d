import { compareText } from "../formats/text.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { compareSavings, type InputResult, isFinding, type PackageResult } from "../verdicts/results.ts";
import type { Catalogue } from "./catalogue.ts";

export interface Finding extends Pick<InputResult, "verdict" | "list" | "saves"> {
  /** Undefined for an input that the package takes through another derivation. */
  edge: [source: number, target: number] | undefined;
  /** The ids of the package and of its input. */
  package: string;
  input: string;
}

const isList = (name: string) => INPUT_LISTS.some((list) => list.name === name);

/** Puts the verdicts on the links. Returns the findings and the doubtful inputs, what saves most first. */
export function applyVerdicts(catalogue: Catalogue, packages: Iterable<PackageResult>): Finding[] {
  const nodes = new Map(catalogue.nodes.map((node, number) => [node.drvPath, number]));
  const findings: Finding[] = [];
  for (const { drvPath, inputs } of packages) {
    const node = nodes.get(drvPath);
    if (node === undefined) continue;
    const links = catalogue.links.of(node).map((number) => {
      const target = catalogue.node(catalogue.targetOf(number));
      return { number, target, isAtRunTime: catalogue.isAtRunTime(number), ...catalogue.link(number) };
    });
    for (const input of inputs) {
      const { verdict, list, saves } = input;
      const own = links.filter((link) => {
        const isSame = link.path === input.path || (link.target.drvPath ?? "") === input.drvPath;
        // An input that is only text has a list of the check's naming, and an attribute here.
        const isEntry = isList(list) ? link.list === list : !isList(link.list);
        return isSame && isEntry && (link.isAtRunTime || !input.output || link.output === input.output);
      });
      for (const link of own) catalogue.judge(link.number, verdict, saves);
      if (input.suppressed || !(isFinding(verdict) || verdict === "doubtful")) continue;
      const names = { package: catalogue.node(node).id, input: own[0]?.target.id ?? input.name };
      findings.push({ edge: own[0] && [node, catalogue.targetOf(own[0].number)], ...names, verdict, list, saves });
    }
  }
  return findings.sort(
    (a, b) => compareSavings(a.saves, b.saves) || compareText(a.package, b.package) || compareText(a.input, b.input),
  );
}
