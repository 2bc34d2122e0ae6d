import { type Ecosystem, understoodPrograms } from "../../evidence/ecosystem.ts";
import { DEBUG_DATA } from "../../evidence/layout.ts";
import { ownProviders, type Provider, type ReceivedInput } from "../../evidence/model.ts";
import type { Bytes } from "../../formats/binary.ts";
import { nameOf } from "../../nix/store-path.ts";
import { PIECE_BYTES } from "../../tree/file-tree.ts";

/** Smaller files, and licences, are often equal by chance. */
const MIN_BYTES = 32;
const EQUAL_BY_CHANCE = /(^|\/)(licen[cs]e|copying|notice|wheel$)|^nix-support\/|\.(dist|egg)-info\//i;

function isEqual(a: Bytes, b: Bytes): boolean {
  for (let at = 0; at < a.size; at += PIECE_BYTES)
    if (!a.read(at, PIECE_BYTES).equals(b.read(at, PIECE_BYTES))) return false;
  return true;
}

const sizes = new WeakMap<Provider, Map<string, number>>();

function sizesOf(provider: Provider): Map<string, number> {
  const known =
    sizes.get(provider) ??
    new Map([...provider.files.values()].map((file) => [file, provider.store.stat(file)?.size ?? 0]));
  sizes.set(provider, known);
  return known;
}

/** Vendoring by `cp`: an output file has the content of an input's file. */
export const copies: Ecosystem = {
  name: "copies",
  start(scan) {
    const { store } = scan;
    const bySize = new Map<number, { file: string; place: string }[]>();
    return {
      installed({ path, place, file, bytes }) {
        if (!file || !bytes || bytes.size < MIN_BYTES || EQUAL_BY_CHANCE.test(path) || DEBUG_DATA.test(path)) return;
        if (!bySize.has(bytes.size)) bySize.set(bytes.size, []);
        bySize.get(bytes.size)?.push({ file, place });
      },
      finish() {
        // What the outputs refer to is not in question, or is judged by that reference.
        const isReferenced = ({ siblings }: ReceivedInput) => scan.references.some((path) => siblings.has(path));
        const suspects = scan.inputs.filter((input) => input.propagated || !isReferenced(input)).flatMap(ownProviders);
        // A build system or an interpreter is large, and is judged by whether it runs.
        const drivers = understoodPrograms(scan.ecosystems);
        for (const provider of bySize.size > 0 ? new Set(suspects) : []) {
          if (drivers.some((name) => provider.offersByKind.get("program")?.has(name))) continue;
          for (const [path, original] of provider.files) {
            const sameSize = bySize.get(sizesOf(provider).get(original) ?? 0) ?? [];
            const copy = sameSize.find(({ file }) =>
              store.withBytes(file, (a) => store.withBytes(original, (b) => isEqual(a, b))),
            );
            if (!copy) continue;
            scan.flag(provider, "certain", copy.place, "isCopyOf", { subject: `${nameOf(provider.path)}/${path}` });
            break;
          }
        }
      },
    };
  },
};
