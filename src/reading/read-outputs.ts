import { Document, type NeedSink } from "../evidence/document.ts";
import type { InstalledFile, PackageScanner, TextRule } from "../evidence/ecosystem.ts";
import { DEBUG_DATA, MANUALS, PROSE } from "../evidence/layout.ts";
import { once } from "../evidence/tables.ts";
import { type Bytes, bytesOf } from "../formats/binary.ts";
import { messageOf } from "../formats/errors.ts";
import { isBinary } from "../formats/text.ts";
import { isCompressed } from "../tree/decompress.ts";
import { HEAD_BYTES, PIECE_BYTES, type PieceReader } from "../tree/file-tree.ts";
import { openTree } from "../tree/open.ts";
import { withPiece } from "../tree/pieces.ts";
import { searchBinary, searchText } from "./mentions.ts";
import type { PackageScan } from "./package-scan.ts";
import { binaryReader, feed, isMedia, linkerWords } from "./search-file.ts";
import { rulesFor, textReader } from "./text-pieces.ts";
import { Vocabulary } from "./vocabulary.ts";

/** Compiled copies of what is read anyway, and lists of files. */
const REPEATS = /\.pyc$|^nix-support\/propagated|\.dist-info\/RECORD$|(^|\/)\.packlist$/;

const isArchive = (head: Buffer) => isCompressed(head) || head.toString("latin1", 0, 4) === "PK\x03\x04";

/** Shows the outputs' files to the scanners, and searches them for the names of the inputs that they can reach. */
export class OutputReader {
  filesSeen = 0;
  private readonly scan: PackageScan;
  private readonly scanners: PackageScanner[];
  private readonly rules: TextRule[];
  private readonly vocabulary: Vocabulary;
  private readonly sink: NeedSink;
  /** Only a propagated input or one on a wrapper's path is worth unpacking the outputs for. */
  private readonly opensArchives: boolean;

  constructor(scan: PackageScan, scanners: PackageScanner[]) {
    this.scan = scan;
    this.scanners = scanners;
    this.rules = scanners.flatMap((scanner) => scanner.outputs ?? []);
    // Once the build is over, an output can reach only what it propagates or refers to.
    const reaching = scan.inputs.filter(
      (input) => input.propagated || input.isText || scan.references.some((path) => input.siblings.has(path)),
    );
    const providers = new Set(reaching.flatMap(({ closure }) => closure.map(({ provider }) => provider)));
    this.vocabulary = scan.testsRun ? scan.vocabulary : new Vocabulary([...providers]);
    this.opensArchives = reaching.some((input) => input.propagated || input.isText);
    this.sink = {
      wants: (kind, name) => scan.wants(kind, name),
      need: (need) => scan.need(need),
      search: (document) => searchText(document, this.vocabulary),
    };
  }

  async read(output: string, root: string): Promise<void> {
    const { store } = this.scan;
    const archives: { file: string; place: string }[] = [];
    for (const { path, file, target } of store.list(root, { followLinks: false })) {
      this.filesSeen++;
      const place = path ? `$${output}/${path}` : `$${output}`;
      if (file === undefined) {
        this.show({ output, path, place, target, file: `${store.resolve(root)}/${path}`, bytes: undefined });
        continue;
      }
      const readFile = (bytes: Bytes) => {
        this.show({ output, path, place, target, file, bytes });
        if (MANUALS.test(path) || DEBUG_DATA.test(path)) return;
        const head = bytes.read(0, HEAD_BYTES);
        const reader = isArchive(head) ? undefined : this.readerOf(path, place, head, bytes);
        if (reader) feed(bytes, reader);
        else if (isArchive(head) && this.opensArchives) archives.push({ file, place });
      };
      store.withBytes(file, (onDisk) =>
        onDisk.size > PIECE_BYTES ? readFile(onDisk) : withPiece(onDisk, 0, (whole) => readFile(bytesOf(whole))),
      );
    }
    for (const { file, place } of archives) await this.readArchive(file, place);
  }

  private show(file: InstalledFile): void {
    for (const scanner of this.scanners) scanner.installed?.(file);
  }

  private readerOf(path: string, label: string, head: Buffer, bytes?: Bytes): PieceReader | undefined {
    if (REPEATS.test(path) || isMedia(head)) return undefined;
    const whereabouts = { path, label, origin: "output", stage: "run" } as const;
    if (isBinary(head)) {
      if (this.vocabulary.isEmpty) return undefined;
      const symbols = once(() => (bytes ? linkerWords(bytes) : new Set<string>()));
      return binaryReader((text) =>
        searchBinary(new Document(text, { ...whereabouts, firstLine: undefined }, this.sink), this.vocabulary, symbols),
      );
    }
    const rules = rulesFor(this.rules, path, head);
    if (rules.length === 0 && (this.vocabulary.isEmpty || (PROSE.test(path) && !/^s?bin\//.test(path))))
      return undefined;
    return textReader((text, firstLine) =>
      new Document(text, { ...whereabouts, firstLine }, this.sink).readWith(rules),
    );
  }

  private async readArchive(file: string, place: string): Promise<void> {
    const isData = /(^|\/)(tests?|testing|data|examples?)\//.test(place);
    const unreadable = (_: string, cause: string) => isData || this.scan.blindSpot(place, cause);
    try {
      await openTree(
        this.scan.store,
        file,
        file.slice(file.lastIndexOf("/") + 1),
      )({
        file: (path, head) => this.readerOf(path, `${place}/${path}`, head),
        link() {},
        opensInner: () => true,
        unreadable,
      });
    } catch (error) {
      unreadable(place, messageOf(error));
    }
  }
}
