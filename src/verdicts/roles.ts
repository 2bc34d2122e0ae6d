import type { Kind } from "../evidence/model.ts";
import type { Match } from "./match.ts";

/** Whether a match calls for the build platform's copy of an input, the host platform's, or might mean either. */
export type Role = "tool" | "host" | "either";

const ROLES: Partial<Record<Kind, Role>> = {
  program: "tool",
  macro: "tool",
  function: "tool",
  hook: "tool",
  header: "host",
  headerName: "host",
  library: "host",
  sharedObject: "host",
  symbol: "host",
  qtModule: "host",
  qmlModule: "host",
  schema: "host",
};

export function roleOf({ offer, stage, need }: Match): Role {
  if (stage === "run" || stage === "consumer") return "host";
  if (need.tag === "buildTool") return "tool";
  // Unless the build is a cross build, the host's copy answers too, and may be the only one that is found.
  if (need.tag === "buildPlatform") return "either";
  // A `foo-config` script describes the host's library. A hook fills the paths of its own side.
  const isConfigScript = offer.kind === "program" && /(?<!pkg)[-_]config$/.test(offer.name);
  return isConfigScript || need.act === "fills" ? "either" : (ROLES[offer.kind] ?? "either");
}
