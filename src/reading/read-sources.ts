import { posix } from "node:path";
import { Document } from "../evidence/document.ts";
import { BOILERPLATE, FOREIGN_AUTOMATION, platformInPath, TESTS } from "../evidence/layout.ts";
import type { PackageScanner, TextRule } from "../evidence/model.ts";
import { isElf } from "../formats/elf.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { addedLines, type FilePatch, parseUnifiedDiff } from "../formats/patch.ts";
import { nameOf } from "../nix/store-path.ts";
import { isCompressed } from "../tree/decompress.ts";
import type { PieceReader, TreeVisitor } from "../tree/file-tree.ts";
import { openTree, UnreadableKind } from "../tree/open.ts";
import type { Source } from "./job.ts";
import type { PackageScan } from "./package-scan.ts";
import { rulesFor, textReader } from "./text-pieces.ts";

const ARCHIVE = /\.(tar(\.\w+)?|tgz|zip)$/;
/** A patch that we cannot place is read as each of these. */
const LOOSE_PATCH_NAMES = ["patch.c", "patch.mk", "patch.py"];

interface Placed {
  /** As scanners see it. */
  path: string;
  label: string;
  isOutside?: boolean;
  unit?: string;
}

/** Streams a package's sources through the scanners, as they are after patching. Each file is read once. */
export class SourceReader {
  filesSeen = 0;
  private readonly scan: PackageScan;
  private readonly scanners: PackageScanner[];
  private readonly rules: TextRule[];
  private readonly patches = new Map<string, FilePatch[]>();
  private readonly nestedArchives: string[] = [];
  private readonly sourceRoot: string;
  private sawInside = false;
  private reachesOutside: boolean;

  constructor(scan: PackageScan, scanners: PackageScanner[]) {
    const { attrs } = scan.derivation;
    this.scan = scan;
    this.scanners = scanners;
    this.rules = scanners.flatMap((scanner) => scanner.sources ?? []).filter((rule) => rule.path ?? rule.interpreter);
    this.sourceRoot = posix.normalize(`${attrs.get("sourceRoot") || "."}/`).replace(/^\.\/$/, "");
    this.reachesOutside = [...attrs.values()].some((text) => /(?<![\w.])\.\.(?![\w.])|NIX_BUILD_TOP/.test(text));
  }

  /** Throws when a source is damaged or too large. */
  async read(sources: (Source & { path: string })[]): Promise<void> {
    const patchesFirst = [
      ...sources.filter((it) => it.role === "patch"),
      ...sources.filter((it) => it.role !== "patch"),
    ];
    for (const source of patchesFirst) {
      try {
        await this.readSource(source);
      } catch (error) {
        if (error instanceof UnreadableKind || source.role === "extra")
          this.scan.blindSpot(nameOf(source.path), `cannot be read: ${messageOf(error)}`);
        else throw new ExpectedError(`its source ${nameOf(source.path)} cannot be read: ${messageOf(error)}`);
      }
    }
    // What is left creates a file, or is meant for one that a phase moves or generates.
    for (const [path, patches] of this.patches) {
      if (patches.at(-1)?.change === "delete") continue;
      this.notePath(path);
      const text = patches.reduce((current, patch) => patch.apply(current), "");
      this.readText(
        { path, label: path },
        rulesFor(this.rules, path, Buffer.from(text.slice(0, 512), "latin1")),
        text,
        1,
      );
    }
  }

  /** Call once the scanners have finished. */
  settle(): void {
    for (const path of this.nestedArchives.filter((it) => this.scan.namedFiles.has(posix.basename(it)))) {
      this.scan.blindSpot(path, "is an archive inside the source that the build names, and it is not opened");
    }
    if (!this.sawInside) return;
    this.scan.revise((need) => {
      if (!need.outsideSourceRoot) return need;
      return this.reachesOutside ? { ...need, detail: `${need.detail} (outside sourceRoot)` } : undefined;
    });
  }

  private async readSource({ path, part, role, attribute }: Source & { path: string }): Promise<void> {
    const { store } = this.scan;
    const name = part ? posix.basename(part) : nameOf(path);
    const tree = openTree(store, path + part, name);
    if (role === "patch") return tree({ link() {}, file: () => this.patchReader(name) });
    if (role === "main") return tree(this.visitor((entry) => this.placeInSource(entry)));
    if (role === "extra") return tree(this.visitor((entry) => ({ path: entry, label: entry })));

    const inside = (entry: string) => entry.slice(entry.indexOf("/") + 1);
    const packed: string[] = [];
    const visitor = this.visitor((entry) => {
      const relative = inside(entry).replace(/^source-(registry|git)-\d+\//, "");
      return { path: relative, label: `${attribute}/${relative}`, unit: relative.split("/", 1)[0] };
    });
    const isFolder = store.stat(store.resolve(path + part) ?? "")?.isDirectory();
    await tree({
      link() {},
      file(entry, head) {
        // npm's cache and Go's module proxy keep each dependency as an archive.
        const isPacked =
          isFolder &&
          ((isCompressed(head) && /^[\da-f]{32,}$|\.tgz$/.test(posix.basename(entry))) || /\/@v\/.*\.zip$/.test(entry));
        if (isPacked) packed.push(inside(entry));
        return isPacked ? undefined : visitor.file(entry, head);
      },
    });
    for (const archive of packed) {
      const place = (entry: string) => ({ path: inside(entry), label: `${attribute}/${entry}`, unit: archive });
      await openTree(
        store,
        `${path}${part}/${archive}`,
        archive.endsWith(".zip") ? archive : `${archive}.tgz`,
      )(this.visitor(place));
    }
  }

  private patchReader(name: string): PieceReader {
    const flags = this.scan.derivation.attrs.get("patchFlags") || "-p1";
    const strip = Number(/(?:-p ?|--strip=)(\d+)/.exec(flags)?.[1] ?? 0);
    const folder = /(?:-d ?|--directory=)(\S+)/.exec(flags)?.[1] ?? "";
    return textReader((text, _, isWhole) => {
      const files = isWhole && !/-R|--reverse/.test(flags) ? parseUnifiedDiff(text, strip) : undefined;
      for (const patch of files ?? []) {
        const path = posix.join(folder, patch.path);
        this.patches.set(path, [...(this.patches.get(path) ?? []), patch]);
      }
      // Generated files are skipped later, so what a patch adds to one is read here.
      const loose = files
        ? files.filter((it) => /(^|\/)(configure|Makefile\.in)$/.test(it.path)).map((it) => it.apply(""))
        : [addedLines(text.split("\n"))];
      for (const path of loose.length > 0 ? LOOSE_PATCH_NAMES : []) {
        this.readText({ path, label: name }, rulesFor(this.rules, path, Buffer.alloc(0)), loose.join("\n"), undefined);
      }
    });
  }

  private placeInSource(entry: string): Placed {
    const root =
      this.sourceRoot || (this.scan.derivation.attrs.get("sourceRoot") ? "" : entry.slice(0, entry.indexOf("/") + 1));
    if (!entry.startsWith(root)) {
      const path = posix.relative(root, entry);
      return { path, label: path, isOutside: true };
    }
    this.sawInside = true;
    const path = entry.slice(root.length);
    return { path, label: path };
  }

  private visitor(place: (entry: string) => Placed): TreeVisitor {
    return {
      link: (entry, target) => {
        const { path, isOutside } = place(entry);
        if (!isOutside && posix.join(posix.dirname(path), target).startsWith("../")) this.reachesOutside = true;
      },
      file: (entry, head) => {
        const placed = place(entry);
        const { path } = placed;
        const patches = placed.unit === undefined ? this.patches.get(path) : undefined;
        if (patches) this.patches.delete(path);
        if (patches?.at(-1)?.change === "delete" || FOREIGN_AUTOMATION.test(path)) return undefined;
        this.filesSeen++;
        if (placed.unit === undefined && !placed.isOutside) this.notePath(path);
        if (isElf(head)) {
          return (piece) => {
            for (const scanner of this.scanners) scanner.prebuilt?.(placed.label, piece);
          };
        }
        const rules = BOILERPLATE.test(path) ? [] : rulesFor(this.rules, path, head);
        if (rules.length === 0) return undefined;
        return textReader((text, firstLine, isWhole) => {
          const patched = (patches ?? []).reduce((current, patch) => patch.apply(current), text);
          this.readText(placed, rules, isWhole || firstLine === 1 ? patched : text, firstLine);
        });
      },
    };
  }

  private notePath(path: string): void {
    if (ARCHIVE.test(path) && !TESTS.test(path) && this.nestedArchives.length < 1000) this.nestedArchives.push(path);
    for (const scanner of this.scanners) scanner.sourcePath?.(path);
  }

  private readText(
    { path, label, isOutside, unit }: Placed,
    rules: TextRule[],
    text: string,
    firstLine: number | undefined,
  ): void {
    if (this.sourceRoot && !isOutside && unit === undefined) this.reachesOutside ||= climbsOut(path, text);
    const stage = TESTS.test(path) ? "test" : "build";
    if (unit !== undefined && stage === "test") return;
    const platform = platformInPath(unit === undefined ? path : path.slice(path.indexOf("/") + 1));
    const shared = { unit, outsideSourceRoot: isOutside, conditions: platform ? [platform] : undefined };
    const document = new Document(
      text,
      { path, label, stage, firstLine, isVendored: unit !== undefined, shared },
      this.scan,
    );
    for (const rule of rules) rule.read(document);
  }
}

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
