export interface Progress {
  /** What is going on now. It replaces the last status. */
  status(text: string): void;
  /** A line of Nix's own, or a warning. */
  line(text: string): void;
}
