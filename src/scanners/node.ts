import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import { dig, stringsOf } from "../formats/json.ts";
import { withoutHashComments } from "../formats/text.ts";

function readGyp(document: Document): void {
  const code = withoutHashComments(document.text);
  document.need("program", "python3", 0, "likely", "runs", { by: "node-gyp" });
  readLinkFlags(document, code);
}

function readPackageJson(document: Document): void {
  let scripts: unknown;
  try {
    scripts = dig(JSON.parse(document.text), "scripts");
  } catch {
    return;
  }
  // npm runs only the install scripts of a dependency.
  const run = document.isVendored
    ? ["preinstall", "install", "postinstall"].map((name) => dig(scripts, name))
    : scripts;
  for (const command of stringsOf(run)) {
    const here = document.at(Math.max(0, document.text.indexOf(command)));
    here.needEach("program", /(?:^|[;&|]\s*)([\w.+-]+)/g, "likely", "runs", command);
  }
}

/** node-gyp's native add-ons and npm's scripts, in the source and in `npmDeps`. */
export const node: Ecosystem = {
  name: "Node",
  builders: [
    {
      // pkgs/build-support/node/build-npm-package/default.nix
      name: "buildNpmPackage",
      made: hasAttribute("npmDeps"),
      adds: isNamedLike(/^(nodejs(-slim)?|npm-\w+-hook(\.sh)?|python3|make-shell-wrapper-hook|cctools)$/),
    },
  ],
  interpreters: ["node"],
  start: (scan) => ({
    sources: [
      { path: /\.gypi?$/, read: readGyp },
      {
        path: scan.has("program", "node") ? /(^|\/)package\.json$/ : undefined,
        read: readPackageJson,
      },
    ],
  }),
};
