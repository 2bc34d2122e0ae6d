import { BLOCK_SIZE, type Detail, type Summary } from "./data.ts";

async function unpack<Part>(block: Element | undefined): Promise<Part[]> {
  const text = atob(block?.textContent ?? "");
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Response(bytes).body?.pipeThrough(new DecompressionStream("gzip"))).json();
}

export async function loadSummaries(): Promise<Summary[]> {
  return (await Promise.all(Array.from(document.querySelectorAll("script.summary"), unpack<Summary>))).flat();
}

/** `index` is the package's place among the summaries. */
export async function loadDetail(index: number): Promise<Detail> {
  if (document.readyState === "loading") await new Promise((read) => addEventListener("DOMContentLoaded", read));
  const block = await unpack<Detail>(document.querySelectorAll("script.detail")[Math.floor(index / BLOCK_SIZE)]);
  const detail = block[index % BLOCK_SIZE];
  if (!detail) throw new Error("a package is missing");
  return detail;
}

export const DAMAGED = "This report is damaged, or the browser is too old to unpack it.";
