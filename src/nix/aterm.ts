import { ExpectedError } from "../formats/errors.ts";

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
    for (; text[at] !== '"'; at += text[at] === "\\" ? 2 : 1) if (at >= text.length) fail();
    const raw = text.slice(from, at++);
    return raw.includes("\\") ? raw.replace(/\\(.)/gs, (_, character: string) => ESCAPES[character] ?? character) : raw;
  }

  function term(depth: number): Term {
    if (text[at] === '"') return string();
    const close = text[at] === "[" ? "]" : text[at] === "(" ? ")" : fail();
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

  const [outputs, inputDrvs, inputSrcs, system, builder, args, env] = list(term(0)).slice(
    start[1] === "Derive" ? 0 : 1,
  );
  const tuples = (value: Term | undefined) => list(value).map(list);
  return {
    outputs: new Map(
      tuples(outputs).map(([name, path, , hash]) => [atom(name), { path: atom(path), hash: atom(hash) }]),
    ),
    inputDrvs: new Map(tuples(inputDrvs).map(([path, names]) => [atom(path), outputNames(list(names))])),
    inputSrcs: list(inputSrcs).map(atom),
    system: atom(system),
    builder: atom(builder),
    args: list(args).map(atom),
    env: new Map(tuples(env).map(([name, value]) => [atom(name), atom(value)])),
  };
}

/** With dynamic derivations, the names are the first of a pair. */
function outputNames(names: Term[]): string[] {
  return (Array.isArray(names[0]) ? names[0] : names).map(atom);
}

function list(term: Term | undefined): Term[] {
  if (!Array.isArray(term)) throw new ExpectedError("a list is missing");
  return term;
}

function atom(term: Term | undefined): string {
  if (typeof term !== "string") throw new ExpectedError("a string is missing");
  return term;
}
