import type { Document } from "../../evidence/document.ts";
import type { Need, Strength } from "../../evidence/model.ts";
import { evaluateMarker, type MarkerEnvironment, normalizeName, parseRequirement } from "../../formats/pep508.ts";
import { otherVersions } from "./branches.ts";

/** Extras and groups that serve a project's developers. */
export const FOR_DEVELOPERS =
  /(?<![a-z])((py|doc)?test(s|ing)?|dev(el(op(ment)?)?)?|doc(s|umentation)?|lint(ing|ers?)?|typ(es?|ing|echeck\w*)|checks?|checking|cov(er(age)?)?|bench\w*|release|style|ci|qa|mypy)(?![a-z])/i;

const SYSTEMS = new Map([
  ["macOS", "Darwin"],
  ["Linux", "Linux"],
]);

export interface Interpreter {
  /** Of Python 3. */
  minor: number | undefined;
  platform: string | undefined;
}

/** The version of Python that a file is installed for. */
export function minorOf(file: string): number | undefined {
  const minor = /(?:^|\/)lib\/python3\.(\d+)/.exec(file)?.[1];
  return minor === undefined ? undefined : Number(minor);
}

function environmentOf({ minor, platform = "" }: Interpreter, extra: string): MarkerEnvironment {
  const system = SYSTEMS.get(platform);
  const version = minor === undefined ? undefined : `3.${minor}`;
  return {
    extra,
    python_version: version,
    python_full_version: version && `${version}.*`,
    os_name: system && "posix",
    platform_system: system,
    sys_platform: system?.toLowerCase(),
    implementation_name: version && "cpython",
    platform_python_implementation: version && "CPython",
  };
}

/** What a marker that is false here makes of a need. */
function elsewhere(marker: string, interpreter: Interpreter, extra: string): Partial<Need> {
  const { minor } = interpreter;
  const mayHold = (other: number) => evaluateMarker(marker, { extra, ...versionOnly(other) }) !== false;
  if (minor === undefined || mayHold(minor) || otherVersions(mayHold, minor)) return { onlyOn: marker };
  return { guards: [() => ({ flag: `Python 3.${minor}`, isDefault: false })] };
}

const versionOnly = (minor: number) => ({ python_version: `3.${minor}`, python_full_version: `3.${minor}.*` });

export interface Listed {
  line: string;
  offset: number;
  strength: Strength;
  /** The extra that it is listed under, where the line's own marker does not say. */
  group?: string | undefined;
  more?: Partial<Need>;
}

/** Reports one line of PEP 508, and returns the distribution's name if the line counts. */
export function needRequirement(document: Document, listed: Listed, interpreter: Interpreter): string | undefined {
  const requirement = parseRequirement(listed.line);
  if (!requirement) return undefined;
  const { name, extras, marker = "" } = requirement;
  const extra = listed.group ?? /\bextra\s*==\s*["']([^"']+)/.exec(marker)?.[1] ?? "";
  const isOfInput = document.origin === "input";
  // What the tests take shows in their code. An input's extras count once asked for, whatever they are called.
  if (FOR_DEVELOPERS.test(extra) && !isOfInput) return undefined;
  const isFalse = marker !== "" && evaluateMarker(marker, environmentOf(interpreter, extra)) === false;
  // Where an input needs more than here, its own recipe sees to that.
  if (isFalse && isOfInput && !extra) return undefined;
  const more: Partial<Need> = {
    tag: "metadata",
    ...(extra && { group: extra }),
    ...(isFalse && (isOfInput ? { onlyOn: marker } : elsewhere(marker, interpreter, extra))),
    ...listed.more,
  };
  const [strength, act] = extra ? (["possible", "lists"] as const) : ([listed.strength, "requires"] as const);
  for (const wanted of [name, ...extras.map((option) => `${name}[${option}]`)])
    document.need("pythonDistribution", wanted, listed.offset, strength, act, more);
  return name;
}

export const headersOf = (metadata: string) => metadata.split("\n\n", 1)[0] ?? "";

/** A wheel's `METADATA`. It returns the names that count. */
export function readMetadata(document: Document, interpreter: Interpreter): string[] {
  document.explain();
  return Array.from(headersOf(document.text).matchAll(/^Requires-Dist:[ \t]*(.*)/gm)).flatMap(
    ({ 1: line = "", index: offset }) =>
      needRequirement(document, { line, offset, strength: "certain" }, interpreter) ?? [],
  );
}

/** An egg's `requires.txt`, in which `[extra:marker]` starts a section. It returns the names that count. */
export function readEggRequires(document: Document, interpreter: Interpreter): string[] {
  document.explain();
  let [group, marker] = ["", ""];
  return Array.from(document.text.matchAll(/^.+/gm)).flatMap(({ 0: text, index: offset }) => {
    if (text.startsWith("[")) {
      [group = "", marker = ""] = text.slice(1, -1).split(":");
      return [];
    }
    const line = marker ? `${text}; ${marker}` : text;
    return needRequirement(document, { line, offset, strength: "certain", group }, interpreter) ?? [];
  });
}

export const isOfExtra = ({ group }: Need, extra: string) => normalizeName(group ?? "") === extra;
