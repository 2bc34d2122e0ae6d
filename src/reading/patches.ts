import { posix } from "node:path";
import { append } from "../formats/collections.ts";
import { addedLines, type FilePatch, parseUnifiedDiff } from "../formats/patch.ts";

/** Their own text is passed over as generated, so what a patch adds to one is read by itself. */
const GENERATED = /(^|\/)(configure|Makefile\.in|aclocal\.m4|ltmain\.sh)$/;

export const unchanged = (text: string) => text;

/** The recipe's patches, held until the files that they change come by. */
export class Patches {
  private readonly byPath = new Map<string, FilePatch[]>();
  private readonly flags: string;

  constructor(patchFlags: string | undefined) {
    this.flags = patchFlags || "-p1";
  }

  /** Returns the added text that no file will show, if there is any. */
  add(text: string, isWhole: boolean): string | undefined {
    const strip = Number(/(?:-p ?|--strip=)(\d+)/.exec(this.flags)?.[1] ?? 0);
    const folder = /(?:-d ?|--directory=)(\S+)/.exec(this.flags)?.[1] ?? "";
    const files = isWhole && !/-R|--reverse/.test(this.flags) ? parseUnifiedDiff(text, strip) : undefined;
    if (!files) return addedLines(text.split("\n"));
    for (const patch of files) append(this.byPath, posix.join(folder, patch.path), patch);
    const loose = files.filter(({ path }) => GENERATED.test(path)).map((patch) => patch.apply(""));
    return loose.length > 0 ? loose.join("\n") : undefined;
  }

  has(path: string): boolean {
    return this.byPath.has(path);
  }

  /** What the patches make of a file, or undefined when they delete it. Each path is given out once. */
  take(path: string): ((text: string) => string) | undefined {
    const patches = this.byPath.get(path);
    if (!patches) return unchanged;
    this.byPath.delete(path);
    if (patches.at(-1)?.change === "delete") return undefined;
    return (text) => patches.reduce((current, patch) => patch.apply(current), text);
  }

  /** What is left creates a file, or is meant for one that a phase moves or generates. */
  *rest(): Generator<{ path: string; text: string }> {
    for (const path of this.byPath.keys()) {
      const text = this.take(path)?.("");
      if (text !== undefined) yield { path, text };
    }
  }
}
