// Bundles src/ into dist/, with the licences of the libraries that end up in it.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { assemblyScriptPlugin } from "./assemblyscript.js";
import { inlinePlugin } from "./inline-plugin.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");

/** Each becomes dist/NAME.js. They share one CommonJS bundle, so none may await at its top level. */
const ENTRIES = {
  cli: "src/cli/main.ts",
  worker: "src/check/worker.ts",
  fetcher: "src/binary-cache/fetcher.ts",
  "in-build": "src/cli/in-build.ts",
};
/** Large and seldom needed, so they get files of their own. */
const SEPARATE = { "@viz-js/viz": "viz.js", "ajv/dist/2020.js": "ajv.js" };

const shared = {
  absWorkingDir: root,
  outdir: dist,
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  // A `vm.Script` cannot import.
  supported: { "dynamic-import": false },
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "none",
  metafile: true,
  logLevel: "warning",
};

const separatePlugin = {
  name: "separate",
  setup(bundler) {
    bundler.onResolve({ filter: /^[@a-z]/ }, ({ path }) =>
      Object.hasOwn(SEPARATE, path) ? { path: `./${SEPARATE[path]}`, external: true } : undefined,
    );
  },
};

/** One function that starts any entry point. A module in it runs only once something imports it. */
function buildBundle() {
  const starts = Object.entries(ENTRIES).map(([name, path]) => `if (__entry === "${name}") import("./${path}");`);
  return build({
    ...shared,
    stdin: { contents: starts.join("\n"), resolveDir: root },
    plugins: [assemblyScriptPlugin, inlinePlugin, separatePlugin],
    loader: { ".nix": "text", ".wasm": "file", ".ttf": "file" },
    define: { "import.meta.url": "__url" },
    banner: { js: '(function(require,__url,__entry){"use strict";' },
    footer: { js: "})" },
    write: false,
  });
}

/** Compiles every function now, so that no run has to. src/cli/launcher.ts reads it. It runs in a Node of its own. */
function writeCodeCache(filename) {
  const [fs, v8, vm] = ["node:fs", "node:v8", "node:vm"].map(require);
  v8.setFlagsFromString("--no-lazy");
  const script = new vm.Script(fs.readFileSync(filename, "latin1"));
  // A cache holds only for the flags that are in force when it is written.
  v8.setFlagsFromString("--lazy --random-seed=0");
  fs.writeFileSync(
    `${filename}.${process.version}-${process.platform}-${process.arch}.cache`,
    script.createCachedData(),
  );
}

rmSync(dist, { recursive: true, force: true });
const [main, separate] = await Promise.all([
  buildBundle(),
  build({
    ...shared,
    entryPoints: Object.entries(SEPARATE).map(([path, file]) => ({ in: path, out: basename(file, ".js") })),
    define: { "import.meta.url": "__filename" },
  }),
]);
// The result cache tells builds apart by dist/cli.js, which names the bundle by this hash.
const hash = createHash("sha256");
for (const file of Object.values(SEPARATE)) hash.update(readFileSync(join(dist, file)));
for (const { contents } of main.outputFiles) hash.update(contents);
const bundle = `bundle-${hash.digest("hex").slice(0, 20)}.js`;
// ASCII is the fastest to read, and esbuild leaves other characters only in regular expressions.
const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
for (const file of main.outputFiles) {
  if (file.path.endsWith(".js")) writeFileSync(join(dist, bundle), file.text.replace(/[\u0080-\uffff]/g, escaped));
  else writeFileSync(file.path, file.contents);
}
// A fixed seed makes the cache the same in every build.
execFileSync(process.execPath, ["--random-seed=1", "-e", `(${writeCodeCache})(process.argv[1])`, join(dist, bundle)]);
await Promise.all(
  Object.keys(ENTRIES).map((entry) =>
    build({
      ...shared,
      entryPoints: { [entry]: "src/cli/launcher.ts" },
      define: { BUILD: JSON.stringify({ entry, bundle }) },
      banner: { js: "#!/usr/bin/env node" },
    }),
  ),
);
// Node starts CommonJS sooner than a module.
writeFileSync(join(dist, "package.json"), '{ "type": "commonjs" }\n');
chmodSync(join(dist, "cli.js"), 0o755);
writeFileSync(join(dist, "nix-check-deps.1"), execFileSync(process.execPath, [join(dist, "cli.js"), "manual-page"]));

const libraries = new Set(
  Object.keys({ ...main.metafile.inputs, ...separate.metafile.inputs }).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  ),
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
