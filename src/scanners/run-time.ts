import { forEachPiece } from "../evidence/installed.ts";
import { MANUALS } from "../evidence/layout.ts";
import type { Provider, Scan, Scanner } from "../evidence/model.ts";
import { escapeRegExp } from "../formats/text.ts";
import { nameOf } from "../nix/store-path.ts";

const NOT_CODE = /\.pyc$|\.(dist|egg)-info\/|^nix-support\/propagated/;

export function programNames(providers: Provider[]): string[] {
  return [
    ...new Set(providers.flatMap(({ offers }) => offers.flatMap((it) => (it.kind === "program" ? [it.name] : [])))),
  ];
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

/** A Python or Perl library may run a program that only its user lists. */
function searchLibraries(scan: Scan): void {
  const isModule = (provider: Provider) => provider.offers.some((offer) => /^(python|perl)Module$/.test(offer.kind));
  const candidates = scan.inputs
    .filter((input) => !input.isText && (input.propagated || (scan.testsRun && input.host < 0)))
    .flatMap((input) => input.closure.map((it) => it.provider).filter((it) => input.siblings.has(it.path)))
    .filter((provider) => !scan.isNeeded(provider) && !isModule(provider));
  const names = programNames(candidates).map(escapeRegExp);
  if (names.length === 0) return;
  const pattern = new RegExp(`["'](${names.join("|")})["' ]`, "g");
  for (const library of scan.providers.filter(isModule)) {
    for (const { file } of library.matching("lib", /\/site[-_](packages|perl)\/(?!.*\btests?\/).*\.(py|pm)$/)) {
      for (const [, name = ""] of scan.store.readText(file)?.matchAll(pattern) ?? []) {
        scan.need({
          kind: "program",
          name,
          strength: "possible",
          stage: "run",
          place: nameOf(library.path),
          detail: `may run ${name}`,
        });
      }
    }
  }
}

/** Programs that installed code runs, and that propagation puts on its `PATH`. */
export const runTime: Scanner = {
  start(scan) {
    const reachable = scan.inputs.flatMap((input) => (input.propagated ? input.closure.map((it) => it.provider) : []));
    const pattern = invocationPattern(programNames(reachable));
    return {
      installed({ path, place, bytes }) {
        if (!pattern || !bytes || MANUALS.test(path) || NOT_CODE.test(path)) return;
        forEachPiece(bytes, (piece) => {
          for (const name of new Set(Array.from(piece.toString("latin1").matchAll(pattern), (it) => it[1] ?? ""))) {
            scan.need({
              kind: "program",
              name,
              strength: "likely",
              stage: "run",
              place,
              detail: `names the program ${name}`,
            });
          }
        });
      },
      outputs: [
        {
          interpreter: /./,
          read(document) {
            const [, name] = /^#!\s*(?:\S*\/env\s+(?:-\S+\s+)*|\S*\/)([^\s/]+)/.exec(document.text) ?? [];
            // Here stdenv's shell is patched in. With strictDeps or in a cross build, only a listed one is.
            if (name) document.need("program", name, 0, "possible", `starts with #! ${name}`, { tag: "shebang" });
          },
        },
      ],
      finish: () => searchLibraries(scan),
    };
  },
};
