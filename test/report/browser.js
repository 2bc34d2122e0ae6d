// Shared by the HTML report's tests and its benchmark.
import { execSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { inlinePlugin } from "../../scripts/inline-plugin.js";

/** The renderer holds the page as text, which takes the bundler. */
export async function loadRenderer() {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL("../../src/report/html.ts", import.meta.url))],
    bundle: true,
    format: "esm",
    platform: "node",
    plugins: [inlinePlugin],
    write: false,
  });
  return (await import(`data:text/javascript;base64,${btoa(outputFiles[0].text)}`)).renderHtml;
}

export function launchChromium() {
  return chromium.launch({ executablePath: execSync("command -v chromium", { encoding: "utf8" }).trim() });
}
