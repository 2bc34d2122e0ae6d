import { ExpectedError } from "../formats/errors.ts";
import { isPathOfContent } from "./content-address.ts";

type Term = string | Term[];

export interface RawDerivation {
  /** The path is empty when only a build can tell it. */
  outputs: Map<string, { path: string; hash: string }>;
  /** The outputs that it takes from each derivation. */
  inputDrvs: Map<string, string[]>;
  inputSrcs: string[];
  system: string;
  builder: string;
  args: string[];
  env: Map<string, string>;
}

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };
const MAX_DEPTH = 64;
/** The one version that has a name. It adds dynamic derivations. */
const DYNAMIC_VERSION = "xp-dyn-drv";
const HEX_DIGITS: Record<string, number> = { md5: 32, sha1: 40, sha256: 64, sha512: 128 };
const CLOSERS: Record<string, string> = { "[": "]", "(": ")" };

/** Parses a `.drv` file. Unlike the JSON of `nix derivation show`, its format is the same in every Nix. */
export function parseDrv(text: string): RawDerivation {
  if (text === "") throw new ExpectedError("the file is empty");
  const start = /^(Derive|DrvWithVersion)\(/.exec(text);
  if (!start) throw new ExpectedError("it does not start with Derive(");
  let at = start[0].length - 1;
  const fail = (): never => {
    throw new ExpectedError(at >= text.length ? "the file is cut short" : `unexpected text at character ${at}`);
  };

  function string(): string {
    const from = ++at;
    at = closingQuote(text, from);
    if (at >= text.length) fail();
    const raw = text.slice(from, at++);
    return raw.includes("\\") ? raw.replace(/\\(.)/gs, (_, character: string) => ESCAPES[character] ?? character) : raw;
  }

  function term(depth: number): Term {
    if (text[at] === '"') return string();
    const close = CLOSERS[text.charAt(at)] ?? fail();
    if (depth > MAX_DEPTH) fail();
    at++;
    const items: Term[] = [];
    while (text[at] !== close) {
      if (items.length > 0) at += text[at] === "," ? 1 : fail();
      items.push(term(depth + 1));
    }
    at++;
    return items;
  }

  const fields = list(term(0));
  const isVersioned = start[1] !== "Derive";
  if (isVersioned && atom(fields.shift()) !== DYNAMIC_VERSION) throw new ExpectedError("its version is not known");
  const [outputs, inputDrvs, inputSrcs, system, builder, args, env] = tuple(fields, 7);
  const tuples = (value: Term | undefined, length: number) => list(value).map((item) => tuple(item, length));
  return {
    outputs: new Map(tuples(outputs, 4).map(outputOf)),
    inputDrvs: new Map(
      tuples(inputDrvs, 2).map(([path, names]) => [atom(path), outputNames(list(names), isVersioned)]),
    ),
    inputSrcs: list(inputSrcs).map(atom),
    system: atom(system),
    builder: atom(builder),
    args: list(args).map(atom),
    env: new Map(tuples(env, 2).map(([name, value]) => [atom(name), atom(value)])),
  };
}

/** The first quote that an odd run of backslashes does not escape, or else the end of the text. */
function closingQuote(text: string, from: number): number {
  for (let quote = text.indexOf('"', from); quote !== -1; quote = text.indexOf('"', quote + 1)) {
    let run = quote;
    while (text[run - 1] === "\\") run--;
    if ((quote - run) % 2 === 0) return quote;
  }
  return text.length;
}

function outputOf(fields: Term[]): [string, { path: string; hash: string }] {
  const [name = "", path = "", hashing = "", hash = ""] = fields.map(atom);
  // Other ways of hashing are experimental, and are taken on trust.
  const [, recursive, algorithm] = /^(r:)?(md5|sha1|sha256|sha512)$/.exec(hashing) ?? [];
  if (algorithm && /^[0-9a-f]+$/.test(hash) && hash.length === HEX_DIGITS[algorithm]) {
    const isRight = isPathOfContent(path, { method: recursive ? "nar" : "flat", algorithm, hex: hash, references: [] });
    if (!isRight) throw new ExpectedError("the path of its output does not follow from its hash");
  }
  return [name, { path, hash }];
}

/** With dynamic derivations, the names are the first of a pair. */
function outputNames(names: Term[], mayBeDynamic: boolean): string[] {
  return (mayBeDynamic && Array.isArray(names[0]) ? names[0] : names).map(atom);
}

function tuple(term: Term, length: number): Term[] {
  const fields = list(term);
  if (fields.length !== length) throw new ExpectedError(`it has ${fields.length} fields where ${length} belong`);
  return fields;
}

function list(term: Term | undefined): Term[] {
  if (!Array.isArray(term)) throw new ExpectedError("a list is missing");
  return term;
}

function atom(term: Term | undefined): string {
  if (typeof term !== "string") throw new ExpectedError("a string is missing");
  return term;
}
