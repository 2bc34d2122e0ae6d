import { printable } from "./terminal.ts";

const oneLine = (text: string) => printable(text.replace(/\s+/g, " ")).trim();

/** A code span, whatever backticks the text holds. */
export function code(text: string): string {
  const content = oneLine(text) || " ";
  const fence = "`".repeat((content.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0) + 1);
  const padding = fence.length > 1 ? " " : "";
  return fence + padding + content + padding + fence;
}

/** Markup, and what GitHub would turn into a link, a mention or an emoji. */
const ACTIVE = /[\\`*[\]<>&|~$@#]|(?<![a-z\d])_|_(?![a-z\d])|:\S|www\.|\bGH-\d/i;

/** Untrusted words stay words: each that could act goes into a code span. */
export function prose(text: string): string {
  const words = oneLine(text).match(/`[^`]+`(?=[\s,.;:]|$)[,.;:]?|\S+/g) ?? [];
  return words
    .map((word) => {
      const [, body = word, stop = ""] = /^(.+?)([,.;:]?)$/.exec(word) ?? [];
      return ACTIVE.test(body) ? code(body.replace(/^`([^`]+)`$/, "$1")) + stop : word;
    })
    .join(" ");
}

/** How names, and other words that a package chose, are written into a text. */
export interface Markup {
  code(text: string): string;
  prose(text: string): string;
}

export const MARKDOWN: Markup = { code, prose };

/** For a commit message. A store path loses its hash, and nothing mentions a person or an issue. */
const plain = (text: string) =>
  oneLine(text)
    .replace(/(\/[^\s/'"`(<]+)*\/[\da-z]{32}-/g, "")
    .replace(/(?<![\w/])@(?=\w)|#(?=\d)/g, "");

export const PLAIN: Markup = { code: plain, prose: plain };
