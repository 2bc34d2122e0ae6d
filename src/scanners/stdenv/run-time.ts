import type { Ecosystem } from "../../evidence/ecosystem.ts";
import { forEachPiece } from "../../evidence/installed.ts";
import { DEBUG_DATA, MANUALS } from "../../evidence/layout.ts";
import { ownProviders, type Provider } from "../../evidence/model.ts";
import { escapeRegExp } from "../../formats/text.ts";

const NOT_CODE = /\.pyc$|\.(dist|egg)-info\/|^nix-support\/propagated/;

export function programNames(providers: Provider[]): string[] {
  return [...new Set(providers.flatMap(({ offersByKind }) => [...(offersByKind.get("program")?.keys() ?? [])]))];
}

/** Matches a program's name where code would run it: at the start of a string or of a command. */
export function invocationPattern(names: string[]): RegExp | undefined {
  if (names.length === 0) return undefined;
  const name = names.map(escapeRegExp).join("|");
  return new RegExp(
    `(?:["'\`\\0/]|(?:^|[;|&(=]|\\b(?:exec|env|then|do|if))[ \\t]{0,40})(${name})(?=["'\`\\0\\s;)|]|$)`,
    "gm",
  );
}

/** Go and Rust lay their strings end to end, so that a name has no bounds. Store paths are passed over. */
export function embeddedNames(text: string, names: string[]): string[] {
  const pattern = new RegExp(`/[0-9a-z]{32}-[\\w+.-]+|(${names.map(escapeRegExp).join("|")})`, "g");
  const found = Array.from(text.matchAll(pattern), ({ 1: name, index }) =>
    name && /[ -~]{8}/.test(text.slice(Math.max(0, index - 6), index + name.length + 6)) ? [name] : [],
  );
  return [...new Set(found.flat())];
}

/** Programs that installed code runs, and that propagation puts on its `PATH`. */
export const runTime: Ecosystem = {
  name: "run time",
  start(scan) {
    const interpreters = new Set(scan.ecosystems.flatMap((ecosystem) => ecosystem.interpreters ?? []));
    // An interpreter shows in a `#!` line. A library's programs seldom are what it is propagated for.
    const tools = scan.inputs
      .filter(({ propagated }) => propagated)
      .flatMap(ownProviders)
      .filter((provider) => !programNames([provider]).some((name) => interpreters.has(name)));
    const names = programNames(tools);
    const pattern = invocationPattern(names);
    return {
      installed({ path, place, bytes }) {
        if (!pattern || !bytes || MANUALS.test(path) || DEBUG_DATA.test(path) || NOT_CODE.test(path)) return;
        const about = { kind: "program", stage: "run", place } as const;
        forEachPiece(bytes, (piece) => {
          const text = piece.toString("latin1");
          for (const name of new Set(Array.from(text.matchAll(pattern), (match) => match[1] ?? ""))) {
            scan.need({ ...about, name, strength: "likely", act: "namesProgram" });
          }
          if (!/^(s?bin|libexec)\//.test(path) || !text.includes("\0")) return;
          for (const name of embeddedNames(text, names))
            scan.need({ ...about, name, strength: "mention", act: "hasString" });
        });
      },
      outputs: [
        {
          interpreter: /./,
          read(document) {
            const [line = "", name] = /^#!\s*(?:\S*\/env\s+(?:-\S+\s+)*|\S*\/)([^\s/]+)/.exec(document.text) ?? [];
            document.explain(0, line.length);
            // Here stdenv's shell is patched in. With strictDeps or in a cross build, only a listed one is.
            if (name) document.need("program", name, 0, "possible", "shebang", { tag: "shebang" });
          },
        },
      ],
    };
  },
};
