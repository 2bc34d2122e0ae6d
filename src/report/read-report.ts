import { Ajv2020, type ValidateFunction } from "ajv/dist/2020.js";
import schema from "../../schema/report.schema.json" with { type: "json" };
import { causeOf } from "../bindings/nix-file.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { Fields } from "../formats/json.ts";
import { jsonMembers, MAX_VALUE_MEBIBYTES, type Member } from "../formats/json-stream.ts";
import { asUtf8 } from "../formats/saved-text.ts";
import { fileChunks } from "../tree/file-chunks.ts";
import type { PackageResult, TargetError } from "../verdicts/results.ts";

/** All of a report but its packages. Each field that the schema describes has been checked against it. */
export interface ReportFields extends Fields {
  schemaVersion: number;
  errors: TargetError[];
}

const VERSION = schema.properties.schemaVersion.const;
const MAX_FIELDS = 1000;
const NOT_A_REPORT = "it has no schemaVersion, so it is not a report of --format json";

const ajv = new Ajv2020({ strict: false, meta: false, validateSchema: false, code: { optimize: false } });
const isReport = ajv.compile<ReportFields>(schema);

/** Such as "inputs[2].verdict must be string". */
function faultOf({ errors }: ValidateFunction): string {
  const { instancePath = "", message = "is wrong" } = errors?.[0] ?? {};
  const path = instancePath.replace(/\/(\d+)/g, "[$1]").replaceAll("/", ".");
  return `${path.slice(1) || "it"} ${message}`;
}

function refuseOtherVersion(version: unknown): void {
  if (version === VERSION) return;
  throw new ExpectedError(
    typeof version === "number" && version > VERSION
      ? `its schemaVersion is ${version}, and this release reads ${VERSION}; update nix-check-deps`
      : `its schemaVersion must be the number ${VERSION}`,
  );
}

function* checkedPackages(members: Iterable<Member>): Generator<PackageResult, ReportFields> {
  const fields = new Map<string, unknown>();
  let fieldBytes = 0;
  let index = 0;
  let fault: string | undefined;
  for (const { key, value, isItem, line, bytes } of members) {
    if (!isItem) {
      if (key === "schemaVersion") refuseOtherVersion(value);
      if (fields.has(key)) throw new ExpectedError(`line ${line}: the field ${key} comes twice`);
      fields.set(key, value);
      fieldBytes += key.length + bytes;
      if (fields.size > MAX_FIELDS || fieldBytes > MAX_VALUE_MEBIBYTES * 2 ** 20) {
        throw new ExpectedError(
          `beside packages, it is past the limit of ${MAX_FIELDS} fields or ${MAX_VALUE_MEBIBYTES} MiB`,
        );
      }
    } else if (fault === undefined) {
      if (isReport({ schemaVersion: VERSION, packages: [value], errors: [] })) yield value as PackageResult;
      else fault = `line ${line}: ${faultOf(isReport).replace("[0]", `[${index}]`)}`;
      index++;
    }
    // With sorted keys the version comes last, and a newer one would be the real cause.
    if (fault !== undefined && fields.has("schemaVersion")) throw new ExpectedError(fault);
  }
  if (!fields.has("schemaVersion")) throw new ExpectedError(NOT_A_REPORT);
  if (!isReport(Object.fromEntries(fields))) throw new ExpectedError(faultOf(isReport));
  fields.delete("packages");
  return Object.fromEntries(fields) as ReportFields;
}

/** A stored `--format json` report. It holds one package at a time, and keeps the fields that it does not know. */
export class StoredReport {
  private readonly file: string;
  private rest: ReportFields | undefined;

  constructor(file: string) {
    this.file = file;
  }

  /** Each call reads the file anew. A fault throws when it is reached, so read to the end before acting. */
  *packages(): Generator<PackageResult> {
    try {
      this.rest = yield* checkedPackages(jsonMembers(asUtf8(fileChunks(this.file)), "packages"));
    } catch (error) {
      throw new ExpectedError(`cannot read the report ${this.file}: ${causeOf(error)}`);
    }
  }

  /** It costs nothing once `packages` has been read to the end. */
  fields(): ReportFields {
    while (!this.rest) for (const _skipped of this.packages());
    return this.rest;
  }
}
