import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Scanner } from "../evidence/model.ts";
import { dig, stringsOf } from "../formats/json.ts";
import { withoutHashComments } from "../formats/text.ts";

function readGyp(document: Document): void {
  const code = withoutHashComments(document.text);
  document.need("program", "python3", 0, "likely", "is read by node-gyp, which runs Python");
  readLinkFlags(document, code);
  document.mentions(code);
}

function readPackageJson(document: Document): void {
  let scripts: unknown;
  try {
    scripts = dig(JSON.parse(document.text), "scripts");
  } catch {
    document.mentions();
    return;
  }
  // npm runs only the install scripts of a dependency.
  const run = document.isVendored
    ? ["preinstall", "install", "postinstall"].map((name) => dig(scripts, name))
    : scripts;
  for (const command of stringsOf(run)) {
    const here = document.at(Math.max(0, document.text.indexOf(command)));
    here.needEach("program", /(?:^|[;&|]\s*)([\w.+-]+)/g, "likely", "runs", command);
    here.mentions(command);
  }
}

/** node-gyp's native add-ons and npm's scripts, in the source and in `npmDeps`. */
export const node: Scanner = {
  start: (scan) => ({
    sources: [
      { path: /\.gypi?$/, read: readGyp },
      {
        path: scan.offers("program", "node").length > 0 ? /(^|\/)package\.json$/ : undefined,
        read: readPackageJson,
      },
      {
        // Install scripts probe for libraries in JavaScript.
        path:
          scan.offers("program", "node").length > 0
            ? /(^|\/)(install|scripts?|util|build|tools)\/[^/]+\.[cm]?js$|(^|\/)(\w*install|build|libvips)\.[cm]?js$/
            : undefined,
        read(document) {
          if (!/child_process/.test(document.text)) return;
          for (const { 2: value = "", index } of document.text.matchAll(/(["'`])([^"'`\n]{2,120})\1/g))
            document.mentions(value, index);
        },
      },
    ],
  }),
};
