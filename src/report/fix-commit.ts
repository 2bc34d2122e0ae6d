import manifest from "../../package.json" with { type: "json" };
import type { PackageResult } from "../verdicts/results.ts";
import { changeOf, describeChange, titleOf } from "./markdown-change.ts";
import { PLAIN } from "./markdown-text.ts";
import { wrap } from "./terminal.ts";

const WIDTH = 72;

/** The message of one commit. The packages are those that share its edits. */
export function commitMessage(packages: PackageResult[]): string {
  const changes = packages.map(changeOf);
  const described = changes.map((change) => describeChange(change, PLAIN));
  const edits = [...new Set(described.flatMap((part) => part.edits))];
  const checks = [...new Set(described.flatMap((part) => part.checks))];
  const item = (text: string) => `- ${wrap(text, WIDTH - 2).join("\n  ")}`;
  const paragraphs = [
    titleOf(changes, PLAIN),
    edits.length > 1 ? edits.map(item).join("\n") : wrap(edits.join(), WIDTH).join("\n"),
    wrap(checks.join(" "), WIDTH).join("\n"),
    // Nixpkgs' policy on automation asks for the tool and its version.
    `Found and edited with ${manifest.name} ${manifest.version}.`,
  ];
  return `${paragraphs.join("\n\n")}\n`;
}
