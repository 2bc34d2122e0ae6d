// Compiles what is imported as "./file.as.ts?wasm", for the bundle and for tests. src/formats/wasm.d.ts has the result.
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const WASM_SUFFIX = "?wasm";

export async function compiledModule(path) {
  const { default: compiler } = await import("assemblyscript/asc");
  const options = { optimizeLevel: 3, runtime: "stub", noAssert: true };
  const { error, stderr, binary } = await compiler.compileString(readFileSync(path, "utf8"), options);
  if (error) throw new Error(`${path} does not compile:\n${stderr}`);
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const translatable = binaryen.readBinary(binary);
  translatable.setFeatures(binaryen.Features.All);
  const [translation] = translatable.emitAsmjs().split("var retasmFunc");
  return `export const bytes = Buffer.from("${Buffer.from(binary).toString("base64")}", "base64");
export function startInJavaScript() {${translation} return asmFunc({}); }`;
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
