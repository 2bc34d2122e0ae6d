import { Document } from "../evidence/document.ts";
import { MANUALS } from "../evidence/layout.ts";
import type { InstalledFile, PackageScanner } from "../evidence/model.ts";
import { type Bytes, bytesOf } from "../formats/binary.ts";
import { isBinary } from "../formats/text.ts";
import { HEAD_BYTES, PIECE_BYTES } from "../tree/file-tree.ts";
import type { PackageScan } from "./package-scan.ts";
import { rulesFor, textReader } from "./text-pieces.ts";

/** Shows every file of one output to the scanners, and returns how many there are. */
export function readOutput(scan: PackageScan, scanners: PackageScanner[], output: string, root: string): number {
  const rules = scanners.flatMap((scanner) => scanner.outputs ?? []);

  function show(file: InstalledFile): void {
    for (const scanner of scanners) scanner.installed?.(file);
  }

  function readText({ path, place }: InstalledFile, bytes: Bytes): void {
    const head = bytes.read(0, HEAD_BYTES);
    const matching = isBinary(head) || MANUALS.test(path) ? [] : rulesFor(rules, path, head);
    if (matching.length === 0) return;
    const reader = textReader((text, firstLine) => {
      const document = new Document(text, { path, label: place, stage: "run", firstLine }, scan);
      for (const rule of matching) rule.read(document);
    });
    for (let at = 0; at < bytes.size; at += PIECE_BYTES)
      reader(bytes.read(at, PIECE_BYTES), at + PIECE_BYTES >= bytes.size);
  }

  let count = 0;
  for (const { path, file, target } of scan.store.list(root, { followLinks: false })) {
    count++;
    const installed = { output, path, place: path ? `$${output}/${path}` : `$${output}`, target };
    if (file === undefined) {
      show({ ...installed, file: `${scan.store.resolve(root)}/${path}`, bytes: undefined });
      continue;
    }
    scan.store.withBytes(file, (onDisk) => {
      const bytes = onDisk.size <= PIECE_BYTES ? bytesOf(onDisk.read(0, onDisk.size)) : onDisk;
      show({ ...installed, file, bytes });
      readText({ ...installed, file, bytes }, bytes);
    });
  }
  return count;
}
