import { dirname, join, resolve } from "node:path";
import { ExpectedError } from "../../formats/errors.ts";
import { git } from "./git.ts";
import { type Block, type Outline, outlineOf, SELF } from "./outline.ts";

/** A place in a Nix file. Without a block, it lies outside all bindings. */
export interface Spot {
  file: string;
  block: Block | undefined;
}

const RELATIVE_PATH = String.raw`\.\.?(/[[:alnum:]._+-]*)+`;
const SELF_AS_SOURCE = "src *=[^;]*self";

/** Which Nix files of a tree name which paths. One search finds the likely ones, and only those are parsed. */
export class Mentions {
  private readonly top: string;
  private readonly outlines = new Map<string, Outline>();
  private index: Promise<Map<string, Set<string>>> | undefined;

  constructor(top: string) {
    this.top = top;
  }

  outline(file: string): Outline {
    const outline = this.outlines.get(file) ?? outlineOf(file);
    this.outlines.set(file, outline);
    return outline;
  }

  /** `target` is an absolute path, or `SELF`. */
  async of(target: string): Promise<Spot[]> {
    this.index ??= this.search();
    return [...((await this.index).get(target) ?? [])].flatMap((file) =>
      this.outline(file).mentions.flatMap((mention) =>
        mention.target === target ? [{ file, block: mention.block }] : [],
      ),
    );
  }

  private async search(): Promise<Map<string, Set<string>>> {
    const where = ["--no-index", "--exclude-standard"];
    const form = ["--only-matching", "--null", "--text", "--no-line-number", "--no-column", "--no-color"];
    const patterns = ["--extended-regexp", "-e", RELATIVE_PATH, "-e", SELF_AS_SOURCE];
    const { ok, stdout, stderr } = await git(this.top, ["grep", ...where, ...form, ...patterns, "--", "*.nix"]);
    // Finding nothing is a failure to Git too.
    if (!ok && /^(fatal|error):/m.test(stderr)) throw new ExpectedError(`git grep failed: ${stderr}`);
    const index = new Map<string, Set<string>>();
    for (const [, path = "", text = ""] of stdout.matchAll(/([^\0]+)\0(.*)\n/g)) {
      const file = join(this.top, path);
      const target = text.startsWith(".") ? resolve(dirname(file), text) : SELF;
      index.set(target, (index.get(target) ?? new Set<string>()).add(file));
    }
    return index;
  }
}
