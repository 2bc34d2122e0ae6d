// The HTML report's page bundles this file, so it imports nothing from Node.

/** `toLocaleString` would spend tens of milliseconds on loading its tables. */
export const formatNumber = (number: number) => String(number).replace(/\B(?=(\d{3})+$)/g, ",");

export const count = (number: number, noun: string) => `${formatNumber(number)} ${noun}${number === 1 ? "" : "s"}`;

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${"KMGT"[power - 1]}iB`;
}
