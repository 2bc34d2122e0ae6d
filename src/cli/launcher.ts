// Each entry point in dist/ is this file. It runs its part of the bundle, from V8's code cache where that fits.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Script } from "node:vm";

/** Set by scripts/build.js. */
declare const BUILD: { entry: string; bundle: string };

/** V8 checks little of a cache that it is given, so the name holds the bundle's hash and the very Node that made it. */
function codeCache(bundle: string): Buffer | undefined {
  try {
    return readFileSync(`${bundle}.${process.version}-${process.platform}-${process.arch}.cache`);
  } catch {
    return undefined;
  }
}

const filename = join(__dirname, BUILD.bundle);
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData: codeCache(filename) });
script.runInThisContext()(require, pathToFileURL(filename).href, BUILD.entry);
