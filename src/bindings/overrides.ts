import { type CallIndex, remembered } from "./call-index.ts";
import type { Passed } from "./call-sites.ts";
import type { NixFile } from "./nix-file.ts";
import { ANY_PACKAGE } from "./origins.ts";

type Named = Passed["names"][number] & { file: NixFile; always: string[] };

/** The overrides that could be of any package, such as `cfg.package.override`. */
export interface StrayOverrides {
  /** The attributes that they name, or that are seen to flow into their sets. */
  named: Map<string, Named[]>;
  /** The first whose set cannot be seen in full. */
  open: { file: NixFile; offset: number } | undefined;
}

/** Through how many options and functions a set is followed back. Each step matches by name, and so takes in more. */
const MAX_STEPS = 3;

function gather(index: CallIndex): StrayOverrides {
  const unknown = index.withAliases([ANY_PACKAGE]);
  const strays = index.overrides.filter(({ origins }) => origins.some((origin) => unknown.has(origin)));
  const named = new Map<string, Named[]>();
  const add = (file: NixFile, names: Passed["names"], always: string[] = []) => {
    for (const found of names) remembered(named, found.name, () => []).push({ ...found, file, always });
  };
  for (const { file, names, always } of strays) add(file, names, always);
  const seen = new Set<string>();
  let feeds = strays.flatMap(({ file, feed }) => (feed ? [{ ...feed, file }] : []));
  for (let step = 0; feeds.length > 0; step++) {
    for (const { file, names } of feeds) add(file, names);
    const inlets = new Set(step < MAX_STEPS ? feeds.flatMap((feed) => feed.inlets) : []);
    feeds = index.feedsInto([...inlets].filter((inlet) => !seen.has(inlet)));
    for (const inlet of inlets) seen.add(inlet);
  }
  return { named, open: strays.find(({ isComplete }) => !isComplete) };
}

const gathered = new WeakMap<CallIndex, StrayOverrides>();

export const strayOverrides = (index: CallIndex) => remembered(gathered, index, () => gather(index));
