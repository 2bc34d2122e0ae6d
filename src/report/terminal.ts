import { styleText } from "node:util";

export type Style = "bold" | "dim" | "red" | "green" | "yellow" | "cyan" | "magenta";

export interface Terminal {
  colour: boolean;
  columns: number;
}

/** Colours and erasing (ECMA-48's SGR and EL), what `tput sgr0` adds, and the links in GCC's messages (OSC 8). */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is looked for
const DECORATION = /\x1b\[[\d;:]*[mK]|\x1b\(B|\x1b\]8;[^\x07\x1b\n]*(?:\x07|\x1b\\)/g;

function withoutControls(text: string): string {
  return text.replaceAll("\t", " ").replace(/(?!\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
}

/** Names and logs come from untrusted packages, and must not steer the terminal. Their colours are only dropped. */
export function printable(text: string): string {
  return withoutControls(text.replace(DECORATION, "").replace(/\r+$/gm, ""));
}

export function paint({ colour }: Terminal, style: Style, text: string): string {
  return colour && text ? styleText(style, text, { validateStream: false }) : text;
}

/** Breaks at spaces only, so that a path stays whole and can be copied. */
export function wrap(text: string, width: number): string[] {
  return printable(text)
    .split("\n")
    .flatMap((paragraph) => {
      const lines = [""];
      for (const word of paragraph.split(" ")) {
        const last = lines.at(-1) ?? "";
        if (last && last.length + 1 + word.length > width) lines.push(word);
        else lines[lines.length - 1] = last ? `${last} ${word}` : word;
      }
      return lines;
    });
}

/** A diff is bytes for a pipe, but on a terminal the file's text must not act as control codes. */
export function renderDiff(diff: Buffer, isTerminal: boolean): Buffer | string {
  return isTerminal ? withoutControls(diff.toString().replaceAll("\r\n", "\n")) : diff;
}
