import { posix } from "node:path";
import type { Explanation } from "../evidence/ecosystem.ts";
import type { Need } from "../evidence/model.ts";
import { type Derivation, recipeHolds } from "../nix/derivation.ts";

/** Whether a file may refer to something above the source root. It errs towards yes. */
function climbsOut(path: string, text: string): boolean {
  const depth = path.split("/").length - 1;
  const climbs = text.match(/(?<![\w.])(?:\.\.[/"')\s])+/g) ?? [];
  if (climbs.some((climb) => climb.length / 3 > depth) || (climbs.length > 0 && /\$[({]\w+[)}]\/\.\./.test(text)))
    return true;
  return (
    depth === 0 &&
    /\.parents?\b|\bpardir\b|dirname\(.*dirname\(|workspace\s*=\s*true|\b(DIRECTORY|PARENT_PATH)\b/.test(text)
  );
}

/** The folder in which the build runs. What lies outside it counts only if something reaches out. */
export class SourceRoot {
  private readonly isGiven: boolean;
  private readonly root: string;
  private sawInside = false;
  private reachesOutside: boolean;

  constructor(derivation: Derivation) {
    const { attrs } = derivation;
    this.isGiven = Boolean(attrs.get("sourceRoot"));
    this.root = posix.normalize(`${attrs.get("sourceRoot") || "."}/`).replace(/^\.\/$/, "");
    this.reachesOutside = recipeHolds(derivation, /(?<![\w.])\.\.(?![\w.])|NIX_BUILD_TOP/);
  }

  place(entry: string): { path: string; isOutside?: boolean } {
    const root = this.isGiven ? this.root : entry.slice(0, entry.indexOf("/") + 1);
    if (!entry.startsWith(root)) return { path: posix.relative(root, entry), isOutside: true };
    this.sawInside = true;
    return { path: entry.slice(root.length) };
  }

  noteText(path: string, text: string): void {
    if (this.root) this.reachesOutside ||= climbsOut(path, text);
  }

  noteLink(path: string, target: string): void {
    this.reachesOutside ||= posix.join(posix.dirname(path), target).startsWith("../");
  }

  explain({ outsideSourceRoot }: Need): Explanation | undefined {
    return outsideSourceRoot && this.sawInside && !this.reachesOutside ? "inert" : undefined;
  }
}
