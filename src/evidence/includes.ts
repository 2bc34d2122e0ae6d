import { parseIncludes } from "../formats/c-includes.ts";
import type { Document } from "./document.ts";
import { type Kind, LIBRARY_KINDS, MODULE_KINDS, type Need } from "./model.ts";

/** An include's words name no program or library. They may name a file that no scanner has claimed. */
const EXPLAINED = new Set<Kind>([...LIBRARY_KINDS, ...MODULE_KINDS, "program", "sharedObject"]);

/** Reports the `#include` lines of C, or of C that stands in another language's file. */
export function readIncludes(document: Document, more?: Partial<Need>, text = document.text): void {
  for (const { header, quoted, optional, offset, end, conditions } of parseIncludes(text)) {
    const style = quoted ? "quotedInclude" : "angledInclude";
    if (quoted && !/\.h\w*$/.test(header)) document.names(header.slice(header.lastIndexOf("/") + 1), offset);
    if (!optional) document.explain(offset, end, EXPLAINED);
    if (!document.wants("header", header)) continue;
    document.need("header", header, offset, optional ? "possible" : "likely", optional ? "mayInclude" : "includes", {
      subject: quoted ? `"${header}"` : `<${header}>`,
      conditions,
      // A header that includes its own name wraps another one.
      tag: document.name === header ? undefined : style,
      ...more,
    });
  }
}
