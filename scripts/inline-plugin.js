// An esbuild plugin: `import text from "./file?inline"` gives the file as a browser would get it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

async function textOf(path) {
  if (path.endsWith(".html")) return readFileSync(path, "utf8");
  const { outputFiles } = await build({ entryPoints: [path], bundle: true, minify: true, write: false });
  return outputFiles[0].text;
}

export const inlinePlugin = {
  name: "inline",
  setup(bundler) {
    bundler.onResolve({ filter: /\?inline$/ }, ({ path, resolveDir }) => ({
      path: join(resolveDir, path.replace("?inline", "")),
      suffix: "?inline",
    }));
    bundler.onLoad({ filter: /[\\/]html[\\/]/ }, async ({ path, suffix }) =>
      suffix === "?inline" ? { contents: await textOf(path), loader: "text" } : undefined,
    );
  },
};
