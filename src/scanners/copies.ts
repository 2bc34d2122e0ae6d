import type { Scanner } from "../evidence/model.ts";
import type { Bytes } from "../formats/binary.ts";
import { nameOf } from "../nix/store-path.ts";
import { PIECE_BYTES } from "../tree/file-tree.ts";

/** Smaller files, and licences, are often equal by chance. */
const MIN_BYTES = 32;
const EQUAL_BY_CHANCE = /(^|\/)(licen[cs]e|copying|notice|wheel$)|^nix-support\/|\.(dist|egg)-info\//i;

function isEqual(a: Bytes, b: Bytes): boolean {
  for (let at = 0; at < a.size; at += PIECE_BYTES)
    if (!a.read(at, PIECE_BYTES).equals(b.read(at, PIECE_BYTES))) return false;
  return true;
}

/** Vendoring by `cp`: an output file has the content of an input's file. Only inputs with no other use are compared. */
export const copies: Scanner = {
  start(scan) {
    const { store } = scan;
    const bySize = new Map<number, { file: string; place: string }[]>();
    return {
      installed({ path, place, file, bytes }) {
        if (!file || !bytes || bytes.size < MIN_BYTES || EQUAL_BY_CHANCE.test(path)) return;
        if (!bySize.has(bytes.size)) bySize.set(bytes.size, []);
        bySize.get(bytes.size)?.push({ file, place });
      },
      finish() {
        const own = scan.inputs.flatMap((input) => input.closure.filter((it) => input.siblings.has(it.provider.path)));
        for (const provider of new Set(own.map((it) => it.provider))) {
          if (bySize.size === 0 || scan.isNeeded(provider)) continue;
          for (const [path, original] of provider.files) {
            const sameSize = bySize.get(store.stat(original)?.size ?? 0) ?? [];
            const copy = sameSize.find(({ file }) =>
              store.withBytes(file, (a) => store.withBytes(original, (b) => isEqual(a, b))),
            );
            if (!copy) continue;
            scan.flag(provider, "certain", copy.place, `is a copy of ${nameOf(provider.path)}/${path}`);
            break;
          }
        }
      },
    };
  },
};
