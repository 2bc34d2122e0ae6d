import { posix } from "node:path";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Offer } from "../../evidence/model.ts";
import type { Binary } from "../../formats/binary.ts";
import { parseExecutable } from "../../formats/executable.ts";

interface Symbols {
  imported: Set<string>;
  exported: string[];
  actsWhenLoaded: boolean;
}

/** The linker defines these in every shared object. */
const LINKER_SYMBOL = /^(_init|_fini|_end|_edata|__bss_start)$/;
/** A library that defines these replaces the C library's for the whole process. */
const INTERPOSED = /^_?(malloc|free|_Znwm|pthread_create|open|connect|dlopen)$/;

const ofLibraries = new WeakMap<Offer, Symbols | undefined>();
const ofBinaries = new WeakMap<Binary, Symbols | undefined>();

function symbolsOf(binary: Binary): Symbols | undefined {
  if (!ofBinaries.has(binary)) {
    const symbols = binary.symbols();
    const exported = symbols?.exported.filter((symbol) => !LINKER_SYMBOL.test(symbol)) ?? [];
    const actsWhenLoaded = binary.hasConstructors || exported.some((symbol) => INTERPOSED.test(symbol));
    ofBinaries.set(binary, symbols && { imported: new Set(symbols.imported), exported, actsWhenLoaded });
  }
  return ofBinaries.get(binary);
}

function librarySymbols(scan: Scan, offer: Offer): Symbols | undefined {
  if (!ofLibraries.has(offer)) {
    try {
      const read = scan.store.withBytes(offer.file, (bytes) => {
        const binary = parseExecutable(bytes);
        return binary && symbolsOf(binary);
      });
      ofLibraries.set(offer, read);
    } catch {
      ofLibraries.set(offer, undefined);
    }
  }
  return ofLibraries.get(offer);
}

/** Whether a binary links to an input's library for nothing. Whatever cannot be read errs towards "no". */
export function isIdleLink(scan: Scan, binary: Binary, soname: string): boolean {
  const declared = scan.offers("sharedObject", soname).find(({ provider }) => {
    return scan.inputs.some((input) => input.siblings.has(provider.path));
  });
  const own = declared && symbolsOf(binary);
  const library = own && librarySymbols(scan, declared.offer);
  if (!own || !library || library.actsWhenLoaded || library.exported.length === 0) return false;
  const supplies = (user: Symbols | undefined) => library.exported.some((symbol) => user?.imported.has(symbol) ?? true);
  if (supplies(own)) return false;
  // A copy relocation makes a variable of the library look like the program's own. dlsym and plugins leave no entry.
  const defined = new Set(own.exported);
  if (own.imported.has("dlsym") || own.imported.has("dlopen") || library.exported.some((symbol) => defined.has(symbol)))
    return false;
  return !binary.libraries
    .map((other) => posix.basename(other))
    .filter((other) => other !== soname)
    .flatMap((other) => scan.offers("sharedObject", other))
    .some(({ offer }) => supplies(librarySymbols(scan, offer)));
}
