import { isUtf8 } from "node:buffer";
import { parse as parseToml, TomlError } from "smol-toml";
import { causeOf, shownPath } from "../bindings/nix-file.ts";
import { ExpectedError } from "../formats/errors.ts";
import { type Fields, isFields } from "../formats/json.ts";
import { asUtf8, decodeProse } from "../formats/saved-text.ts";
import { keyLines } from "../formats/toml-keys.ts";
import { fileChunks } from "../tree/file-chunks.ts";

export interface IgnoreEntry {
  package: string;
  input: string;
  reason: string;
  /** `file:line`. */
  place: string;
}

export interface Config {
  entries: IgnoreEntry[];
  warnings: string[];
}

const VERSION = 1;
const MAX_MEBIBYTES = 4;
const ENTRY_KEYS = ["package", "input", "reason"];

/** Text from a web page brings curly quotes and no-break spaces, which the eye misses. */
function lookalikeIn(line: string): string | undefined {
  const code = /\P{ASCII}/u.exec(line.replace(/"[^"]*"?|'[^']*'?|#.*/g, ""))?.[0].codePointAt(0);
  const name = code?.toString(16).toUpperCase().padStart(4, "0");
  return name && `the character U+${name} stands where only plain spaces, letters and straight quotes may`;
}

function parseDocument(text: string, file: string): Fields {
  try {
    return parseToml(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split("\n", 1)[0]?.replace(/^Invalid TOML document: /, "");
    const line = text.split("\n")[error.line - 1]?.slice(0, 120) ?? "";
    throw new ExpectedError(`${file}:${error.line}: not TOML: ${lookalikeIn(line) ?? cause}\n${line}`.trimEnd());
  }
}

/** `file` is only for messages. */
export function parseConfig(text: string, file: string): IgnoreEntry[] {
  const document = parseDocument(text, file);
  const lines = keyLines(text);
  const visits = new Map<string, number>();
  /** Keys are visited in the file's order, so the nth visit is to the nth place. */
  function visit(key: string, otherwise = file): string {
    const count = visits.get(key) ?? 0;
    visits.set(key, count + 1);
    const line = lines.get(key)?.[count];
    return line === undefined ? otherwise : `${file}:${line}`;
  }

  function readEntry(fields: Fields, start: string): IgnoreEntry {
    const values = new Map<string, { text: string; place: string }>();
    for (const [key, value] of Object.entries(fields)) {
      const place = visit(key, start);
      if (!ENTRY_KEYS.includes(key)) {
        throw new ExpectedError(`${place}: unknown key "${key}"; [[ignore]] takes package, input and reason`);
      }
      if (typeof value !== "string") throw new ExpectedError(`${place}: ${key} must be one string, in quotes`);
      if (!value.trim()) throw new ExpectedError(`${place}: ${key} is empty`);
      values.set(key, { text: value.trim(), place });
    }
    const required = (key: string) => {
      const value = values.get(key);
      if (!value) throw new ExpectedError(`${[...values.values()][0]?.place ?? start}: this entry has no ${key}`);
      return value;
    };
    const { text: name, place } = required("package");
    return { package: name, input: required("input").text, reason: required("reason").text, place };
  }

  const { version = VERSION } = document;
  if (version !== VERSION) {
    throw new ExpectedError(
      typeof version === "number" && Number.isInteger(version) && version > VERSION
        ? `${visit("version")}: its version is ${version}, and this release reads ${VERSION}; update nix-check-deps`
        : `${visit("version")}: version must be the number ${VERSION}`,
    );
  }
  return Object.entries(document).flatMap(([key, value]) => {
    const place = visit(key);
    if (key === "version") return [];
    if (key !== "ignore")
      throw new ExpectedError(`${place}: unknown key "${key}"; the file takes version and [[ignore]]`);
    if (!Array.isArray(value) || !value.every(isFields)) {
      throw new ExpectedError(`${place}: start each entry with [[ignore]], in double brackets`);
    }
    return value.map((fields, i) => readEntry(fields, i === 0 ? place : visit(key, place)));
  });
}

function readBytes(file: string): Buffer {
  try {
    const chunks: Buffer[] = [];
    let size = 0;
    for (const chunk of asUtf8(fileChunks(file))) {
      size += chunk.length;
      if (size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`it is larger than the limit of ${MAX_MEBIBYTES} MiB`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw new ExpectedError(`cannot read ${shownPath(file)}: ${causeOf(error)}`);
  }
}

export function readConfig(file: string): Config {
  const shown = shownPath(file);
  const bytes = readBytes(file);
  const entries = parseConfig(decodeProse(bytes).replace(/\r\n?/g, "\n"), shown);
  if (isUtf8(bytes)) return { entries, warnings: [] };
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  return { entries, warnings: [`${shown}:${line}: not UTF-8, so the file was read as Latin-1`] };
}
