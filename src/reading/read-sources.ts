import { posix } from "node:path";
import { Document } from "../evidence/document.ts";
import type { PackageScanner, TextRule } from "../evidence/ecosystem.ts";
import { FOREIGN_AUTOMATION, isBuildFile, PROSE, platformInPath, SHOWCASE, TESTS } from "../evidence/layout.ts";
import { isElf } from "../formats/elf.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { isBinary } from "../formats/text.ts";
import { nameOf } from "../nix/store-path.ts";
import type { PieceReader, TreeVisitor } from "../tree/file-tree.ts";
import { openTree, UnreadableKind } from "../tree/open.ts";
import type { Changelogs } from "./changelogs.ts";
import { placeDependency, placeMember, pnpmPlacer } from "./dependencies.ts";
import type { Source } from "./job.ts";
import { searchBinary } from "./mentions.ts";
import type { PackageScan } from "./package-scan.ts";
import { Patches, unchanged } from "./patches.ts";
import { binaryReader, isMedia } from "./search-file.ts";
import { NEVER_RUN, type Placed, SourceKinds } from "./source-kinds.ts";
import { SourceRoot } from "./source-root.ts";
import { rulesFor, textReader } from "./text-pieces.ts";

/** A patch that we cannot place is read as each of these. */
const LOOSE_PATCH_NAMES = ["patch.c", "patch.mk", "patch.py"];
const NO_SYMBOLS = () => new Set<string>();

type Placer = (entry: string, archive?: string) => Placed;

/** Streams a package's sources through the search and the scanners, as they are after patching. */
export class SourceReader {
  filesSeen = 0;
  readonly root: SourceRoot;
  private readonly scan: PackageScan;
  private readonly scanners: PackageScanner[];
  private readonly changelogs: Changelogs;
  private readonly rules: TextRule[];
  private readonly patches: Patches;
  private readonly kinds: SourceKinds;
  private readonly pathWatchers: NonNullable<PackageScanner["sourcePath"]>[];
  /** Archives among test data, which matter only if a build file names them. */
  private readonly passedOver: { path: string; cause: string }[] = [];

  constructor(scan: PackageScan, scanners: PackageScanner[], changelogs: Changelogs) {
    this.scan = scan;
    this.scanners = scanners;
    this.changelogs = changelogs;
    this.rules = scanners.flatMap((scanner) => scanner.sources ?? []).filter((rule) => rule.path ?? rule.interpreter);
    this.kinds = new SourceKinds(scanners, scan.testsRun);
    this.pathWatchers = scanners.flatMap((scanner) => scanner.sourcePath?.bind(scanner) ?? []);
    this.root = new SourceRoot(scan.derivation);
    this.patches = new Patches(scan.derivation.attrs.get("patchFlags"));
  }

  /** Throws when a source is damaged or too large. */
  async read(sources: (Source & { path: string })[]): Promise<void> {
    for (const source of sources.toSorted((a, b) => Number(b.role === "patch") - Number(a.role === "patch"))) {
      try {
        await this.readSource(source);
      } catch (error) {
        if (error instanceof UnreadableKind || source.role === "extra")
          this.scan.blindSpot(nameOf(source.path), messageOf(error));
        else throw new ExpectedError(`its source ${nameOf(source.path)} cannot be read: ${messageOf(error)}`);
      }
    }
    for (const { path, text } of this.patches.rest()) {
      const bytes = Buffer.from(text, "latin1");
      this.readerOf({ path }, bytes.subarray(0, 512), unchanged)?.(bytes, true);
    }
  }

  get passedOverNames(): string[] {
    return this.passedOver.map(({ path }) => posix.basename(path));
  }

  /** Call once it is known which files run. */
  reportPassedOver(): void {
    for (const { path, cause } of this.passedOver) {
      if (!this.scan.testsRun && this.scan.liveness.isNamedOutsideTests(posix.basename(path)))
        this.scan.blindSpot(path, cause);
    }
  }

  private async readSource({ path, part, role, attribute }: Source & { path: string }): Promise<void> {
    const name = part ? posix.basename(part) : nameOf(path);
    const tree = openTree(this.scan.store, path + part, name);
    if (role === "patch") return tree({ link() {}, file: () => this.patchReader(name) });
    const placeFetched = attribute === "pnpmDeps" ? await pnpmPlacer(attribute, tree) : placeDependency;
    const placers: Record<typeof role, Placer> = {
      main: (entry) => {
        const { path, isOutside } = this.root.place(entry);
        return { path, isOutside, isGiven: entry === name };
      },
      extra: (entry) => ({ path: entry, isGiven: entry === name }),
      dependencies: (entry, archive) => placeFetched(attribute, entry, archive),
      dependency: (entry) => placeMember(`${attribute}/${name}`, entry, name),
    };
    return tree(this.visitor(placers[role]));
  }

  private patchReader(label: string): PieceReader {
    return textReader((text, _, isWhole) => {
      const loose = this.patches.add(text, isWhole);
      for (const path of loose === undefined ? [] : LOOSE_PATCH_NAMES) {
        const whereabouts = { path, label, origin: "source", stage: "build", firstLine: undefined } as const;
        new Document(loose ?? "", whereabouts, this.scan).readWith(rulesFor(this.rules, path, Buffer.alloc(0)));
      }
    });
  }

  private visitor(place: Placer): TreeVisitor {
    const passOver = (path: string, cause: string) =>
      this.passedOver.length < 1000 && this.passedOver.push({ path, cause });
    let dated = { entry: "", seconds: 0 };
    return {
      modified(entry, seconds) {
        dated = { entry, seconds };
      },
      link: (entry, target) => {
        const placed = place(entry);
        if (!placed.isOutside) this.root.noteLink(placed.path, target);
        if (!this.kinds.dormancyOf(placed))
          this.scan.naming({ name: posix.basename(target), how: "runs", stage: "build" });
      },
      // The content is searched under its own name anyway. A scanner may want it under the link's.
      wantsLink: (entry) => {
        const placed = place(entry);
        return (
          !this.kinds.isInert(placed.path) &&
          !this.kinds.dormancyOf(placed) &&
          rulesFor(this.rules, placed.path, Buffer.alloc(0)).length > 0
        );
      },
      opensInner: (entry) => {
        const placed = place(entry);
        if (!TESTS.test(placed.path) || this.scan.testsRun) return !NEVER_RUN.test(entry);
        if (placed.unit === undefined) passOver(placed.path, "it is an archive among the tests, which do not run");
        return false;
      },
      unreadable: (entry, cause) => {
        const { path, label = path } = place(entry);
        if (TESTS.test(path) || SHOWCASE.test(path) || PROSE.test(path)) passOver(path, cause);
        else this.scan.blindSpot(label, cause);
      },
      file: (entry, head, origin) => {
        const placed = place(entry, origin?.inside);
        const modified = dated.entry === entry && !this.patches.has(placed.path) ? dated.seconds : undefined;
        const patched = placed.unit === undefined ? this.patches.take(placed.path) : unchanged;
        if (!patched) return undefined;
        this.filesSeen++;
        return this.readerOf(placed, head, patched, modified);
      },
    };
  }

  private readerOf(
    placed: Placed,
    head: Buffer,
    patched: (text: string) => string,
    modified?: number,
  ): PieceReader | undefined {
    const { path, label = path, unit, isOutside } = placed;
    const isOwn = unit === undefined && !isOutside;
    if (isOwn && !FOREIGN_AUTOMATION.test(path)) for (const see of this.pathWatchers) see(path, modified);
    const headText = () => head.toString("latin1");
    if (isMedia(head) || this.kinds.isInert(path, headText)) return undefined;
    const dormancy = this.kinds.dormancyOf(placed, headText);
    if (dormancy && unit !== undefined) return undefined;
    if (dormancy) this.scan.liveness.markDormant(path, dormancy);

    const platform = platformInPath(unit === undefined ? path : path.slice(path.indexOf("/") + 1));
    const file = unit === undefined ? path : undefined;
    const shared = { unit, file, outsideSourceRoot: isOutside, conditions: platform ? [platform] : undefined };
    const origin = isBuildFile(path) ? "buildFile" : "source";
    const stage = TESTS.test(path) ? "test" : "build";
    const documentOf = (text: string, firstLine?: number) =>
      new Document(text, { path, label, origin, stage, firstLine, isVendored: unit !== undefined, shared }, this.scan);

    if (isBinary(head)) {
      const search = binaryReader((text) => searchBinary(documentOf(text), this.scan.vocabulary, NO_SYMBOLS));
      // Data for tests that do not run.
      if (!isElf(head)) return dormancy ? undefined : search;
      return (piece, isLast) => {
        for (const scanner of this.scanners) scanner.prebuilt?.(label, piece);
        search(piece, isLast);
      };
    }
    const rules = dormancy ? [] : rulesFor(this.rules, path, head);
    return textReader((text, firstLine) => {
      const document = documentOf(firstLine === 1 ? patched(text) : text, firstLine);
      if (dormancy === "prose") this.changelogs.keep(document);
      else if (isOwn && rules.length > 0) this.root.noteText(path, text);
      document.readWith(rules);
    });
  }
}
