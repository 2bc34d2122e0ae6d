import { readFile } from "node:fs/promises";
import { setFlagsFromString } from "node:v8";
import { initWasm, Resvg } from "@resvg/resvg-wasm";
import rasteriser from "@resvg/resvg-wasm/index_bg.wasm";
import { instance } from "@viz-js/viz";
import font from "dejavu-fonts-ttf/ttf/DejaVuSans.ttf";
import { FONT } from "./dot.ts";

const ZOOM = 1.5;
const MAX_PIXELS_A_SIDE = 4096;

const asset = (name: string) => readFile(new URL(name, import.meta.url));

/** Lays out and draws with Graphviz and resvg as WebAssembly, and a font of our own, so it is the same everywhere. */
export async function renderPicture(dot: string): Promise<{ svg: string; png: Uint8Array }> {
  // Optimising the WebAssembly takes several times as long as drawing one picture without that.
  setFlagsFromString("--no-wasm-tier-up --no-wasm-dynamic-tiering");
  const [graphviz, fontBytes] = await Promise.all([instance(), asset(font), initWasm(asset(rasteriser))]);
  const svg = graphviz
    .renderString(dot, { format: "svg" })
    .replaceAll(`font-family="${FONT}"`, `font-family="${FONT},Verdana,sans-serif"`);
  const { width, height } = new Resvg(svg);
  const zoom = Math.min(ZOOM, MAX_PIXELS_A_SIDE / Math.max(width, height));
  const image = new Resvg(svg, {
    font: { fontBuffers: [fontBytes], defaultFontFamily: FONT },
    fitTo: { mode: "zoom", value: zoom },
    background: "white",
  });
  return { svg, png: image.render().asPng() };
}
