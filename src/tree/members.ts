import { posix } from "node:path";
import type { Members, MemberWriter } from "../formats/archive/members.ts";
import type { ArchiveBudget } from "./limits.ts";
import { LinkTable } from "./link-table.ts";
import type { Outlet } from "./outlet.ts";
import { PieceCollector } from "./pieces.ts";
import { Spool } from "./spool.ts";

/** One pass over an archive. */
export interface Pass extends Members {
  /** Nothing that is still to come is of interest. */
  readonly isDone: boolean;
  /** Does the work that `isBusy` stands for. */
  settle(): Promise<void>;
}

/** Reads an archive from its start, each time that it is called. */
export type MemberSource = (pass: Pass) => Promise<void>;

/** Where an archive's members go. */
export interface Destination {
  outlet: Outlet;
  budget: ArchiveBudget;
  /** Goes before each member's name. */
  prefix: string;
}

const NOT_NORMAL = /(^|\/)\.{0,2}(\/|$)/;

/** Entry names are only ever labels: nothing is written, so `..` in one leads nowhere. */
function entryPath(name: string): string {
  const plain = name.startsWith("./") ? name.slice(2) : name;
  return NOT_NORMAL.test(plain) ? posix.resolve("/", plain).slice(1) : plain;
}

class FirstPass implements Pass {
  readonly isDone = false;
  readonly table: LinkTable | undefined;
  private readonly to: Destination;
  private fileCount = 0;

  constructor(destination: Destination) {
    this.to = destination;
    this.table = destination.outlet.visitor.wantsLink && new LinkTable();
  }

  get isBusy(): boolean {
    return this.to.outlet.isBusy;
  }

  settle(): Promise<void> {
    return this.to.outlet.settle();
  }

  file(name: string, size: number, modified?: number): MemberWriter {
    const path = entryPath(name);
    if (modified !== undefined) this.to.outlet.visitor.modified?.(this.to.prefix + path, modified);
    this.to.budget.addEntry(size);
    this.table?.addFile(path, this.fileCount++);
    return new PieceCollector(this.to.outlet, this.to.prefix + path, size);
  }

  symbolicLink(name: string, target: string): void {
    const path = entryPath(name);
    this.other();
    this.table?.addSymbolicLink(path, target);
    this.to.outlet.visitor.link(this.to.prefix + path, target);
  }

  hardLink(name: string, targetName: string): void {
    const [path, target] = [entryPath(name), entryPath(targetName)];
    this.other();
    // tar writes this for a file that it was given twice.
    if (path === target) return;
    this.table?.addHardLink(path, target);
    this.to.outlet.visitor.link(this.to.prefix + path, posix.relative(posix.dirname(`/${path}`), `/${target}`));
  }

  other(): void {
    this.to.budget.addEntry(0);
  }

  expands(bytes: number): void {
    this.to.budget.spend(bytes);
  }
}

/** Gives files again, under the paths that links give them. The first pass has shown the archive to be in bounds. */
class LinkPass implements Pass {
  isBusy = false;
  private readonly to: Destination;
  private readonly pathsByOrdinal: Map<number, string[]>;
  private ordinal = -1;
  private spool = new Spool();

  constructor(destination: Destination, pathsByOrdinal: Map<number, string[]>) {
    this.to = destination;
    this.pathsByOrdinal = pathsByOrdinal;
  }

  get isDone(): boolean {
    return this.pathsByOrdinal.size === 0;
  }

  file(): MemberWriter | undefined {
    if (!this.pathsByOrdinal.has(++this.ordinal)) return undefined;
    this.close();
    return {
      write: (chunk) => this.spool.write(chunk),
      end: () => {
        this.isBusy = true;
      },
    };
  }

  async settle(): Promise<void> {
    const { outlet, budget } = this.to;
    const file = this.spool.file();
    for (const path of this.pathsByOrdinal.get(this.ordinal) ?? []) {
      try {
        budget.spend(file.size);
      } catch (error) {
        outlet.report(path, error);
        continue;
      }
      await outlet.deliver(path, file);
    }
    this.pathsByOrdinal.delete(this.ordinal);
    this.isBusy = false;
  }

  close(): void {
    this.spool.close();
    this.spool = new Spool();
  }

  symbolicLink(): void {}
  hardLink(): void {}
  other(): void {}
  expands(): void {}
}

function wantedPaths(table: LinkTable, { outlet, prefix }: Destination): Map<number, string[]> {
  const pathsByOrdinal = new Map<number, string[]>();
  for (const link of table.links) {
    try {
      for (const [path, ordinal] of table.pathsThrough(link)) {
        if (!outlet.visitor.wantsLink?.(prefix + path)) continue;
        if (!pathsByOrdinal.has(ordinal)) pathsByOrdinal.set(ordinal, []);
        pathsByOrdinal.get(ordinal)?.push(prefix + path);
      }
    } catch (error) {
      outlet.report(prefix + link, error);
    }
  }
  return pathsByOrdinal;
}

/** Delivers an archive's members. Only if the visitor wants a link is it read again, and only as far as is needed. */
export async function deliverMembers(source: MemberSource, destination: Destination): Promise<void> {
  const firstPass = new FirstPass(destination);
  await source(firstPass);
  const linkPass = new LinkPass(destination, firstPass.table ? wantedPaths(firstPass.table, destination) : new Map());
  try {
    if (!linkPass.isDone) await source(linkPass);
  } finally {
    linkPass.close();
  }
}
