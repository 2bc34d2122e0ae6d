import { posix } from "node:path";
import type { Act } from "../../evidence/acts.ts";
import { labelOfFile } from "../../evidence/document.ts";
import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { forEachPiece } from "../../evidence/installed.ts";
import { MANUALS } from "../../evidence/layout.ts";
import { C_RUNTIME } from "../../evidence/linked.ts";
import type { Need, Strength } from "../../evidence/model.ts";
import { wordSet } from "../../evidence/tables.ts";
import { isSearchPathList } from "../../evidence/text-inputs.ts";
import type { Binary, Bytes } from "../../formats/binary.ts";
import { parseExecutable } from "../../formats/executable.ts";
import { parseShell, SHELL_BUILTINS, type ShellCommand } from "../../formats/shell.ts";
import { decodeText, interpreterOf, lineCounter, withoutHashComments } from "../../formats/text.ts";
import { PIECE_BYTES } from "../../tree/file-tree.ts";
import { GoPrograms } from "../go/started-programs.ts";
import { embeddedNames, invocationPattern, programNames } from "../stdenv/run-time.ts";

/** They run the command that their arguments name. */
const LAUNCHERS = wordSet("exec command env xargs timeout nice nohup setsid stdbuf time sudo");
/** They start nothing that their arguments do not spell out. Many share one binary with a launcher. */
const PLAIN_UTILITIES =
  wordSet(`awk base64 basename cat chmod chown cmp comm cp cut date dd df diff dirname du expr find gawk
  grep head id ln ls md5sum mkdir mktemp mv od paste readlink realpath rev rm rmdir sed seq sha256sum sleep sort stat
  tac tail tee touch tr uname uniq wc whoami yes`);
const STARTS_PROGRAMS = /^_?(exec[lv]p?e?|system|popen|posix_spawnp?|dlopen|syscall)$/;
const CODE = /\.(py|pm|pl|rb|lua|js|sh|bash|jar)$/;

/** Whether neither a binary's own calls to the C library, nor another library, can start a program. */
function isClosed(binary: Binary): boolean {
  const { libraries } = binary;
  if (libraries.length === 0 || !libraries.every((library) => C_RUNTIME.test(posix.basename(library)))) return false;
  return binary.symbols()?.imported.every((symbol) => !STARTS_PROGRAMS.test(symbol)) ?? false;
}

/** The command that a launcher runs in the end. */
function launched({ name, args }: ShellCommand): string[] {
  const afterExec = args.filter((_, i) => name === "find" && /^-(exec|ok)/.test(args[i - 1] ?? ""));
  const line = [name, ...args];
  let at = 0;
  while (LAUNCHERS.has(posix.basename(line[at] ?? ""))) {
    for (at++; /^-|^\w+=|^\d|^\{\}$/.test(line[at] ?? ""); at++) if (line[at] === "-a") at++;
  }
  return [name, ...line.slice(at, at + 1), ...afterExec];
}

type Doubt = Pick<Need, "place" | "act" | "subject">;

/** Follows what runs under the `PATH`, and returns the first reason why that may not be all. */
function follow(scan: Scan, names: string[], roots: Map<string, string>, go: GoPrograms): Doubt | undefined {
  const pattern = invocationPattern(names);
  const files = new Map(roots);
  let doubt: Doubt | undefined;
  const need = (name: string, strength: Strength, place: string, act: Act) =>
    scan.need({ kind: "program", name, strength, stage: "run", place, act, tag: "searchPath" });

  function start(program: string, place: string): void {
    if (PLAIN_UTILITIES.has(posix.basename(program)) || LAUNCHERS.has(posix.basename(program))) return;
    const file = program.includes("/") ? scan.store.resolve(program) : scan.offers("program", program)[0]?.offer.file;
    if (file === undefined || !scan.store.stat(file)?.isFile())
      doubt ??= { place, act: "startsUnread", subject: program };
    else if (!files.has(file)) files.set(file, labelOfFile(file));
  }

  function readScript(text: string, label: string, strength: Strength): void {
    const script = parseShell(text);
    const lineAt = lineCounter(text);
    if (script.hasErrors) doubt ??= { place: label, act: "isInvalidShell" };
    for (const command of script.commands) {
      const place = `${label}:${lineAt(command.offset)}`;
      for (const name of new Set(launched(command))) {
        if (/^(eval|source|\.)$/.test(name) || /[$`]/.test(name)) doubt ??= { place, act: "computesCommand" };
        else if (!SHELL_BUILTINS.has(name) && !script.functions.has(name)) {
          need(name, strength, place, "runs");
          start(name, place);
        }
      }
    }
    const code = withoutHashComments(text).replace(/^.*\bPATH=.*/gm, "");
    for (const word of new Set(code.match(/[\w.+-]+/g))) need(word.replace(/^-/, ""), "possible", label, "names");
  }

  /** Go's strings lie end to end, so only the source tells where a name stands. */
  function readGo(bytes: Bytes, binary: Binary, label: string): void {
    const { started, named, computed } = go.of(bytes, label, names);
    for (const { name, place } of started) {
      need(name, "certain", place, "runs");
      start(name, place);
    }
    for (const { name, place } of named) need(name, "possible", place, "names");
    if (computed) doubt ??= { place: computed, act: "computesCommand" };
    if (binary.libraries.length > 0 && !isClosed(binary)) doubt ??= { place: label, act: "canStartPrograms" };
  }

  function readOther(bytes: Bytes, binary: Binary | undefined, label: string, strength: Strength): void {
    let wrapped: string | undefined;
    forEachPiece(bytes, (piece) => {
      const text = piece.toString("latin1");
      wrapped ??= /^makeCWrapper '([^']+)'/m.exec(text)?.[1];
      if (wrapped || !pattern) return;
      for (const [, name = ""] of text.matchAll(pattern)) need(name, strength, label, "namesProgram");
      for (const name of binary ? embeddedNames(text, names) : []) need(name, "possible", label, "hasString");
    });
    if (wrapped) start(wrapped, label);
    else if (!binary || !isClosed(binary)) doubt ??= { place: label, act: "canStartPrograms" };
  }

  for (const [file, label] of files) {
    const strength = roots.has(file) ? "certain" : "possible";
    scan.store.withBytes(file, (bytes) => {
      const interpreter = interpreterOf(bytes.read(0, 512).toString("latin1"));
      const isShell = /^(ba|da)?sh$/.test(interpreter ?? "") && bytes.size <= PIECE_BYTES;
      const binary = parseExecutable(bytes);
      if (isShell) readScript(decodeText(bytes.read(0, bytes.size)), label, strength);
      else if (binary && roots.has(file) && go.built(bytes)) readGo(bytes, binary, label);
      else if (binary || interpreter || CODE.test(label)) readOther(bytes, binary, label, strength);
    });
  }
  return doubt;
}

/** `runtimeInputs` and the `PATH` of wrappers: an entry is used when one of its programs is run. */
export const searchPath: Ecosystem = {
  name: "searchPath",
  start(scan) {
    const entries = scan.inputs.filter((input) => isSearchPathList(input.list));
    if (entries.length === 0) return {};
    const installed = new Map<string, string>();
    const go = new GoPrograms(scan);
    return {
      ...go.reader,
      installed({ path, place, file, bytes }) {
        if (file && bytes && !MANUALS.test(path)) installed.set(file, place);
      },
      finish() {
        const providers = entries.flatMap((entry) => entry.closure.map(({ provider }) => provider));
        const doubt = follow(scan, programNames(providers), installed, go);
        const more = { stage: "run", tag: "searchPath" } as const;
        for (const provider of providers) {
          if (!scan.references.includes(provider.path)) {
            scan.flag(provider, "possible", "the derivation", "isOnPathOfUninstalled", more);
          } else if (doubt && programNames([provider]).length > 0)
            scan.flag(provider, "possible", doubt.place, doubt.act, { ...more, ...doubt });
        }
      },
    };
  },
};
