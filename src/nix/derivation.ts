import { readFileSync } from "node:fs";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { fieldsOf, isFields } from "../formats/json.ts";
import { detached } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { parseDrv, type RawDerivation } from "./aterm.ts";
import { derivationNameOf, withoutVersion } from "./store-path.ts";

export interface Derivation extends Omit<RawDerivation, "env"> {
  drvPath: string;
  /** With its version. */
  name: string;
  pname: string;
  /** The attributes as the builder's shell sees them, with or without `__structuredAttrs`. */
  attrs: Map<string, string>;
}

export function isFixedOutput(derivation: Derivation): boolean {
  return Boolean(derivation.outputs.get("out")?.hash);
}

/** Whether the text of any attribute holds a string, or matches a pattern. */
export function recipeHolds({ attrs }: Derivation, wanted: string | RegExp): boolean {
  return [...attrs.values()].some((text) => (typeof wanted === "string" ? text.includes(wanted) : wanted.test(text)));
}

function toDerivation(drvPath: string, { env, ...raw }: RawDerivation): Derivation {
  const json = env.get("__json");
  const attrs = json === undefined ? env : flatten(JSON.parse(json));
  const name = derivationNameOf(drvPath);
  return { ...raw, drvPath, name, pname: attrs.get("pname") || withoutVersion(name), attrs };
}

function flatten(structured: unknown): Map<string, string> {
  const { env, ...attrs } = fieldsOf(structured);
  return new Map(Object.entries({ ...fieldsOf(env), ...attrs }).map(([name, value]) => [name, shellText(value)]));
}

function shellText(value: unknown): string {
  if (Array.isArray(value)) return value.map(shellText).join(" ");
  if (isFields(value)) return JSON.stringify(value);
  if (value === true) return "1";
  return value === false || value === null ? "" : String(value);
}

/** `file` is where the bytes of `drvPath` lie. */
export function readDerivation(drvPath: string, file: string): Derivation {
  try {
    return toDerivation(drvPath, parseDrv(readFileSync(file, "utf8")));
  } catch (error) {
    const isAbsent = (error as NodeJS.ErrnoException).code === "ENOENT";
    throw new ExpectedError(`cannot read the derivation ${drvPath}: ${isAbsent ? "no such file" : messageOf(error)}`);
  }
}

const GENERATION_SIZE = 3000;

/** Reads `.drv` files, and remembers those used of late. */
export class Derivations {
  private known = new Map<string, Derivation>();
  private older = new Map<string, Derivation>();
  private readonly store: StoreFiles;

  constructor(store: StoreFiles) {
    this.store = store;
  }

  get(drvPath: string): Derivation {
    let derivation = this.known.get(drvPath);
    if (!derivation) {
      if (this.store.ownerOf(drvPath) !== drvPath) {
        throw new ExpectedError(`${drvPath} is not in the Nix store ${this.store.storeDir}`);
      }
      derivation = this.older.get(drvPath) ?? readDerivation(drvPath, this.store.onDisk(drvPath));
      if (this.known.size >= GENERATION_SIZE) [this.older, this.known] = [this.known, new Map()];
      this.known.set(drvPath, derivation);
    }
    return derivation;
  }

  /** Undefined for one that cannot be read. */
  find(drvPath: string): Derivation | undefined {
    try {
      return this.get(drvPath);
    } catch (error) {
      if (error instanceof ExpectedError) return undefined;
      throw error;
    }
  }

  /** The roots and all that building them takes. One that cannot be read stays in, to be reported by its reader. */
  closure(roots: string[]): string[] {
    const found = new Set(roots);
    for (const drvPath of found) {
      for (const input of this.find(drvPath)?.inputDrvs.keys() ?? []) if (!found.has(input)) found.add(detached(input));
    }
    return [...found];
  }
}
