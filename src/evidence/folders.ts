import { posix } from "node:path";
import type { Document } from "./document.ts";

/** The folders that a build system enters. Once one is computed, any of them may be entered whatever the options say. */
export class EnteredFolders {
  private readonly folders = new Set<string>();
  private computed: { document: Document; offset: number } | undefined;

  /** `folder` is relative to the document, and undefined where it is computed. */
  enter(document: Document, offset: number, folder: string | undefined): void {
    if (folder === undefined) this.computed = { document, offset };
    else {
      const path = `${posix.join(posix.dirname(document.path), folder)}/`.replace(/\/+$/, "/");
      this.folders.add(path);
      document.names(path, offset, "enters");
    }
  }

  finish(): void {
    const { document, offset = 0 } = this.computed ?? {};
    const below = document ? posix.dirname(document.path).replace(/^\.$/, "") : "";
    for (const folder of this.folders) if (folder.startsWith(below)) document?.names(folder, offset, "enters");
  }
}
