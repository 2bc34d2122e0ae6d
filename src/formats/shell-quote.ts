/** One word for sh, bash, zsh and fish. A backslash stays outside the quotes, within which fish would read it. */
export function shellQuote(word: string): string {
  if (/^[\w@+:,./-]+$/.test(word)) return word;
  return `'${word.replace(/['\\]/g, "'\\$&'")}'`;
}
