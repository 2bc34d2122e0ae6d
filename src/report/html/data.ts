// What the renderer writes and the page reads. Both travel in one file, so this needs no version.
import { type Savings, VERDICTS } from "../../verdicts/results.ts";

/** Packages are packed in blocks, so that the page unpacks evidence only when it shows it. */
export const BLOCK_SIZE = 250;

export const STATUSES = [...VERDICTS, "suppressed"] as const;
export type Status = (typeof STATUSES)[number];

/** What the list needs of a package, or of a target that led to none. */
export interface Summary {
  name: string;
  version?: string | undefined;
  attribute?: string | undefined;
  maintainers?: string[] | undefined;
  /** The inputs' names, one a line: far quicker to load and search than lists of them. */
  inputs: Partial<Record<Status, string>>;
  /** Of the findings together. */
  saves?: Savings | undefined;
  failed?: true | undefined;
  notJudged?: true | undefined;
}

export interface InputDetail {
  name: string;
  list: string;
  status: Status;
  evidence: [place: string, detail: string][];
  advice?: string | undefined;
  position?: string | undefined;
  saves?: Savings | undefined;
  command?: string | undefined;
}

export interface Detail {
  drvPath?: string;
  position?: string | undefined;
  error?: string | undefined;
  inputs: InputDetail[];
}
