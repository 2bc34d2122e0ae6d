import type { Mode } from "../graph/modes.ts";
import type { TargetFlags } from "./run-check.ts";

export interface GraphFlags extends TargetFlags {
  rev?: string;
  sha256?: string;
  inputFile?: string;
  outputFolder?: string;
  mode?: Mode;
  output?: string;
  title?: string;
  nodeSize?: number;
  edgeWidth?: number;
  around?: string;
  why?: string[];
  dependents?: string;
  check?: boolean;
}
