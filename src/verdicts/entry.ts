export interface Position {
  /** Relative to the current folder when it lies below it. */
  file: string;
  line: number;
  column: number;
}

/** What a result says of the entry in the Nix file. */
export interface EntryFacts {
  /** The entry in the Nix file, for a finding of an attribute target. */
  position?: Position;
  /** The attribute that holds the entry where that is not `list`, such as `dependencies`. */
  writtenIn?: string;
  /** The last commit to change the entry's line, by `git blame`. */
  addedIn?: { commit: string; date: string; subject: string };
  /** What `--fix` did about the finding. */
  fix?: { edited: boolean; reason?: string };
}
