import { nameOf, withoutVersion } from "./store-path.ts";

/** What a maintainer calls the package of an output or a derivation: `rich` for `…-python3.11-rich-13.3.drv`. */
export function packageNameOf(path: string): string {
  return withoutVersion(nameOf(path).replace(/^(python|perl)[\d.]+-|\.drv$/g, ""));
}
