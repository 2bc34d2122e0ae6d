import { posix } from "node:path";
import type { Document } from "../../evidence/document.ts";
import type { PackageScanner, Scan } from "../../evidence/ecosystem.ts";
import { forEachPiece } from "../../evidence/installed.ts";
import { platformInPath } from "../../evidence/layout.ts";
import { withoutWrapperPaths } from "../../evidence/text-inputs.ts";
import type { Bytes } from "../../formats/binary.ts";
import { constraintOf, parseGo } from "../../formats/go-source.ts";
import { foreignPlatforms } from "../../formats/platform.ts";
import { blank, detached } from "../../formats/text.ts";
import { storePathPattern } from "../../nix/store-path.ts";
import { startedPrograms } from "./commands.ts";
import { GO_CODE, isVendoredGo, NamedPrograms } from "./named-programs.ts";

/** src/debug/buildinfo/buildinfo.go */
const BUILD_INFO = "\xff Go buildinf:";
const [FORK, EXEC, PLUGIN] = ["syscall.forkExec", "syscall.Exec\0", "plugin.open"] as const;
/** The runtime's table of function names survives stripping. Every way to start a program ends in one of these. */
const STARTS_PROGRAMS = [FORK, EXEC, PLUGIN];

interface Placed {
  name: string;
  place: string;
}

interface Start {
  /** Undefined where it is computed. */
  name: string | undefined;
  place: string;
  /** How the binary's table of source files would name the file. */
  file: string;
  isElsewhere: boolean;
  /** The function of the runtime that it would have linked. */
  through: string;
}

export interface GoProgram {
  started: Placed[];
  /** They stand in a string, from which they may reach a command. */
  named: Placed[];
  /** Where it starts a program that cannot be told. */
  computed: string | undefined;
}

function present(bytes: Bytes, texts: string[]): Set<string> {
  const found = new Set<string>();
  forEachPiece(bytes, (piece) => {
    for (const text of new Set(texts)) if (!found.has(text) && piece.includes(text, 0, "latin1")) found.add(text);
  });
  return found;
}

/** The programs that a package's Go binaries start: what the source says, of the files that a binary was made from. */
export class GoPrograms {
  readonly reader: Pick<PackageScanner, "awake" | "sources">;
  private readonly scan: Scan;
  private readonly starts: Start[] = [];
  private readonly named: NamedPrograms;
  private hasSource = false;

  constructor(scan: Scan) {
    this.scan = scan;
    this.named = new NamedPrograms(scan);
    const isGo = scan.derivation.attrs.has("GO111MODULE") || scan.has("program", "go");
    this.reader = isGo ? { awake: GO_CODE, sources: [{ path: GO_CODE, read: (document) => this.read(document) }] } : {};
  }

  /** Whether a binary is one that the source tells of. */
  built(bytes: Bytes): boolean {
    return this.hasSource && present(bytes, [BUILD_INFO]).size > 0;
  }

  of(bytes: Bytes, label: string, names: string[]): GoProgram {
    const words = [...this.named.words, ...this.wordsOfRecipe(names)];
    const texts = [...words.map(({ name }) => name), ...this.starts.map(({ file }) => file)];
    const found = present(bytes, [...STARTS_PROGRAMS, ...texts]);
    const named = words.filter(({ name }) => found.has(name));
    if (!STARTS_PROGRAMS.some((name) => found.has(name))) return { started: [], named, computed: undefined };

    const starts = this.starts.filter(({ file, through }) => found.has(file) && found.has(through));
    const here = starts.filter(({ isElsewhere }) => !isElsewhere);
    const isUnexplained = here.length === 0 || found.has(PLUGIN);
    return {
      started: here.flatMap(({ name, place }) => (name === undefined ? [] : [{ name, place }])),
      named,
      computed: here.find(({ name }) => name === undefined)?.place ?? (isUnexplained ? label : undefined),
    };
  }

  private read(document: Document): void {
    const { path, text } = document;
    const source = parseGo(text);
    this.hasSource ||= !isVendoredGo(document);
    this.named.read(document, source);
    const conditions = [constraintOf(text), platformInPath(posix.basename(path)) ?? ""];
    const isElsewhere = conditions.some((condition) => foreignPlatforms(condition, this.scan.platform));
    const file = `/${posix.basename(path)}\0`;
    for (const { value, offset, isExec } of startedPrograms(source))
      this.starts.push({
        name: value && detached(value),
        place: document.placeAt(offset),
        file,
        isElsewhere,
        through: isExec ? EXEC : FORK,
      });
  }

  /** The recipe may write a name into the source, or give it to the linker. */
  private wordsOfRecipe(names: string[]): Placed[] {
    const { derivation, store } = this.scan;
    return [...derivation.attrs].flatMap(([place, text]) => {
      if (!/^(pre|post)(Patch|Configure|Build)$|^ldflags$|^patchPhase$/.test(place)) return [];
      const written = new Set(blank(withoutWrapperPaths(text), storePathPattern(store.storeDir)).match(/[\w.+-]+/g));
      return names.filter((name) => written.has(name)).map((name) => ({ name, place }));
    });
  }
}
