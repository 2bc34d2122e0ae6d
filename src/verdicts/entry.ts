export interface Position {
  /** Relative to the current folder when it lies below it. */
  file: string;
  line: number;
  column: number;
}

/**
 * How the outputs after an edit compare with those before, the closest first.
 * - `alike`: they differ only where two builds without the edit do.
 * - `unclear`: some bytes differ, which may mean nothing.
 * - `changed`: some bytes differ because of the edit.
 * - `reshaped`: the files, symbols or libraries differ, or a reference is lost.
 */
export const LIKENESSES = ["equal", "alike", "unclear", "changed", "reshaped"] as const;
export type Likeness = (typeof LIKENESSES)[number];

/** What `--fix` did. `outputs` is missing unless the edited package was built. */
export interface FixOutcome {
  edited: boolean;
  reason?: string;
  outputs?: Likeness;
  /** With `--commit`. */
  commit?: string;
}

/** What a result says of the entry in the Nix file. */
export interface EntryFacts {
  /** The entry in the Nix file, for a finding of an attribute target. */
  position?: Position;
  /** The attribute that holds the entry where that is not `list`, such as `dependencies`. */
  writtenIn?: string;
  /** The name that the entry has in the Nix file, where that is not `name`. */
  writtenAs?: string;
  /** The last commit to change the entry's line, by `git blame`. */
  addedIn?: { commit: string; date: string; subject: string };
  fix?: FixOutcome;
}
