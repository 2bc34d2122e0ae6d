import type { Kind } from "../evidence/model.ts";
import type { Match } from "./join.ts";

/** Whether a match calls for the build platform's copy of an input, the host platform's, or might mean either. */
export type Role = "tool" | "host" | "either";

const TOOLS = new Set<Kind>(["program", "macro", "function", "hook"]);
const HOST = new Set<Kind>([
  "header",
  "headerName",
  "library",
  "sharedObject",
  "symbol",
  "qtModule",
  "qmlModule",
  "schema",
]);

export function roleOf({ offer, stage }: Match): Role {
  if (stage === "run" || stage === "consumer" || HOST.has(offer.kind)) return "host";
  // A `foo-config` script describes the host's library, and a library's macros and hook come along with it.
  if (offer.kind === "program" && /-config$/.test(offer.name) && !/^pkg-?config$/.test(offer.name.slice(-10)))
    return "either";
  return TOOLS.has(offer.kind) ? "tool" : "either";
}
