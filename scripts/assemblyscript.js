// `import bytes from "./file.as.ts?wasm"` gives the file compiled to WebAssembly, in the bundle and in tests.
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const WASM_SUFFIX = "?wasm";

/** The text of a module whose default export is the compiled bytes. */
export async function compiledModule(path) {
  const { default: compiler } = await import("assemblyscript/asc");
  const options = { optimizeLevel: 3, runtime: "stub", noAssert: true };
  const { error, stderr, binary } = await compiler.compileString(readFileSync(path, "utf8"), options);
  if (error) throw new Error(`${path} does not compile:\n${stderr}`);
  return `export default Buffer.from("${Buffer.from(binary).toString("base64")}", "base64");`;
}

export const assemblyScriptPlugin = {
  name: "assemblyscript",
  setup(bundler) {
    bundler.onResolve({ filter: /\?wasm$/ }, ({ path, resolveDir }) => ({
      path: join(resolveDir, path.replace(WASM_SUFFIX, "")),
    }));
    bundler.onLoad({ filter: /\.as\.ts$/ }, async ({ path }) => ({ contents: await compiledModule(path) }));
  },
};
