// Bundles src/ into dist/, with the licences of the libraries that end up in it.
import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { inlinePlugin } from "./inline-plugin.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");

rmSync(dist, { recursive: true, force: true });
const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: {
    cli: "src/cli/main.ts",
    worker: "src/check/worker.ts",
    fetcher: "src/binary-cache/fetcher.ts",
    "in-build": "src/cli/in-build.ts",
  },
  outdir: dist,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "none",
  plugins: [inlinePlugin],
  loader: { ".nix": "text", ".wasm": "file", ".ttf": "file" },
  // The CommonJS libraries among them call require for Node's own modules.
  banner: {
    js: 'import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);',
  },
  metafile: true,
  logLevel: "warning",
});
chmodSync(join(dist, "cli.js"), 0o755);
writeFileSync(join(dist, "nix-check-deps.1"), execFileSync(process.execPath, [join(dist, "cli.js"), "manual-page"]));

const libraries = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
);
// These ship without the text of their licence, and hold other projects' code as WebAssembly.
const SOURCES = {
  "@viz-js/viz": [
    "Copyright (c) Michael Daines. Source and licence: https://github.com/mdaines/viz-js",
    "It holds Graphviz (Eclipse Public License, https://graphviz.org) and Expat (MIT, https://libexpat.github.io).",
  ],
  "@resvg/resvg-wasm": [
    "Unmodified. Source: https://github.com/yisibl/resvg-js. Licence: https://mozilla.org/MPL/2.0/",
  ],
};
const notices = [...libraries].sort().map((library) => {
  const folder = join(root, library);
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
  const terms = [...texts.map((file) => readFileSync(join(folder, file), "utf8")), ...(SOURCES[name] ?? [])];
  return [`${name} ${version} (${license})`, ...terms].join("\n\n");
});
writeFileSync(join(dist, "THIRD-PARTY-LICENSES.txt"), notices.join(`\n${"-".repeat(80)}\n`));
