import type { Fields } from "../formats/json.ts";
import expression from "./describe.nix";

export interface Metadata {
  description: string;
  pname: string;
  version: string;
  broken: boolean;
  homepage: string;
  licenses: { spdx_id: string | null; full_name: string }[] | null;
  /** Only where the licence has an operator. */
  licenseExpression?: string | null;
}

interface Identity {
  name: string;
  parsedName: { name: string; version: string };
  drvPath: string | null;
  outputPath: string | null;
  /** A bare `derivation` has an output without listing it. */
  namesOutputs: boolean;
  outputs: { name: string; drvPath: string | null; output_path: string | null }[];
}

export interface Description extends Identity {
  /** `path` starts inside `drvAttrs`. */
  inputs: { path: string[]; drvPath: string | null; outputPath: string | null }[];
  metadata: Metadata;
  src: { git_repo_url: string; rev: string } | null;
}

/** The shape that describe.nix gives its answers. */
type Answer = Partial<Pick<Description, "inputs" | "metadata" | "src"> & { identity: Identity }>;

const NO_METADATA: Metadata = { description: "", pname: "", version: "", broken: false, homepage: "", licenses: null };

/** `details` for `walkPackages`, and `task` for an `Evaluator` whose jobs are inputs. */
export function describers(runtimeOnly: boolean): { details: string; task: string } {
  const task = `(${expression}) ${runtimeOnly}`;
  return { task, details: `tools: (${task} tools).describe` };
}

/** Undefined when evaluation failed before the derivation and all its inputs were known. */
export function readDescription(fields: Fields[]): Description | undefined {
  const answers = fields as Answer[];
  const identity = answers.find((answer) => answer.identity)?.identity;
  const { metadata = NO_METADATA, src = null } = answers.at(-1) ?? {};
  return identity && { ...identity, inputs: answers.flatMap((answer) => answer.inputs ?? []), metadata, src };
}
