import { createHash } from "node:crypto";
import type { Location, Message, Notification, Result, Tool } from "sarif";
import manifest from "../../package.json" with { type: "json" };
import type { CheckReport, Position } from "../verdicts/results.ts";
import { type Annotated, type Annotation, annotateCheck, type Remark } from "./annotations.ts";
import { printable } from "./terminal.ts";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/** Even in plain text, SARIF reads `{0}` as a placeholder and `[a](b)` as a link. */
function plainMessage(text: string): Message {
  return { text: printable(text).replace(/[{}]/g, "$&$&").replaceAll("](", "] (") };
}

function locationOf(file: string, position: Position | undefined): Location {
  // The round trip replaces lone surrogates, on which encodeURIComponent throws.
  const path = Buffer.from(file).toString().split("/").map(encodeURIComponent).join("/");
  return {
    physicalLocation: {
      artifactLocation: file.startsWith("/") ? { uri: `file://${path}` } : { uri: path, uriBaseId: "%SRCROOT%" },
      region: { startLine: Math.max(1, position?.line ?? 1), startColumn: Math.max(1, position?.column ?? 1) },
    },
  };
}

function resultOf({ rule, level, message, position, file, identity, suppression, properties }: Annotation): Result {
  return {
    ruleId: rule,
    level,
    message: plainMessage(message),
    // GitHub refuses the whole log when one result has no file.
    locations: [locationOf(position?.file ?? file, position)],
    partialFingerprints: identity && { "input/v1": createHash("sha256").update(identity.join("\0")).digest("hex") },
    // Either all the results of a run have this list, or none.
    suppressions: suppression === undefined ? [] : [{ kind: "external", justification: suppression }],
    properties,
  };
}

function notificationOf({ level, message, position }: Remark): Notification {
  return { level, message: plainMessage(message), locations: position && [locationOf(position.file, position)] };
}

/** The members of a JSON array, one a line. */
function* members<Item>(items: Iterable<Item>, convert: (item: Item) => object): Iterable<string> {
  let separator = "";
  for (const item of items) {
    yield `${separator}\n${JSON.stringify(convert(item))}`;
    separator = ",";
  }
}

/** A SARIF 2.1.0 log with one run. */
export function* sarifLog({ rules, findings, gaps }: Annotated): Iterable<string> {
  const tool: Tool = {
    driver: {
      name: manifest.name,
      semanticVersion: manifest.version,
      rules: rules.map(({ id, level, description }) => ({
        id,
        shortDescription: { text: description },
        fullDescription: { text: `${description}.` },
        help: { text: `${description}.` },
        defaultConfiguration: { level },
      })),
    },
  };
  yield `{"$schema":"${SCHEMA}","version":"2.1.0","runs":[{\n"tool":${JSON.stringify(tool)},\n`;
  yield '"columnKind":"unicodeCodePoints",\n"results":[';
  yield* members(findings, resultOf);
  yield '],\n"invocations":[{"toolExecutionNotifications":[';
  let isComplete = true;
  yield* members(gaps, (gap) => {
    isComplete &&= gap.level !== "error";
    return notificationOf(gap);
  });
  yield `],\n"executionSuccessful":${isComplete}}]}]}\n`;
}

/** `--format sarif`. */
export function renderSarif(report: CheckReport): Iterable<string> {
  return sarifLog(annotateCheck(report));
}
