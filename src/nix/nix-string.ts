/** A text as a string of the Nix language. */
export function nixString(text: string): string {
  // Nix reads a bare carriage return in a string as a newline.
  return `"${text.replace(/[\\"$]/g, "\\$&").replaceAll("\r", "\\r")}"`;
}
