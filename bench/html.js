// `node bench/html.js [--runs N] [--keep FOLDER] [COUNT...]`
// Times the HTML report in Chromium, for 1,000, 10,000 and 100,000 generated packages.
import { createHash } from "node:crypto";
import { createWriteStream, mkdtempSync, rmSync, statSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { ensureBuild, ensurePrograms, stop } from "../scripts/environment.js";

const { values, positionals } = parseArgs({
  options: { runs: { type: "string", default: "3" }, keep: { type: "string" } },
  allowPositionals: true,
});
ensureBuild();
ensurePrograms({ chromium: "chromium fonts-dejavu-core" });
const { launchChromium, loadRenderer } = await import("../test/report/browser.js");

const SYLLABLES = "ba cor di fen gl hy ix jo ka lib mo nu ox py qt ra sy tk ul vi wa xml yo zed".split(" ");
const OTHER_VERDICTS = "unused unused unused doubtful doubtful unknown carrier misplaced overlinked".split(" ");

/** Eight inputs on average, one in six not used, each with one to five pieces of evidence. */
function generatePackage(index) {
  const hash = createHash("sha256").update(String(index)).digest();
  let state = hash.readUInt32LE();
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const word = (length) => Array.from({ length }, () => SYLLABLES[below(SYLLABLES.length)]).join("");
  const name = word(3 + below(3));
  const file = `pkgs/by-name/${name.slice(0, 2)}/${name}/package.nix`;
  const inputs = Array.from({ length: 1 + below(15) }, (_, at) => {
    const input = word(2 + below(2));
    const verdict = below(6) === 0 ? OTHER_VERDICTS[below(OTHER_VERDICTS.length)] : "used";
    const evidence = Array.from({ length: 1 + below(5) }, () => ({
      place: `src/${word(3)}.c:${1 + below(400)}`,
      detail: `includes <${input}/${word(2)}.h>`,
    }));
    const finding = !["used", "unknown"].includes(verdict) && {
      advice: "Remove it from buildInputs.",
      position: { file, line: 20 + at, column: 5 },
      saves: { bytes: below(2 ** (10 + below(20))), derivations: below(40), rebuilds: below(300) },
    };
    return { name: input, output: "out", list: "buildInputs", verdict, evidence, ...finding };
  });
  return {
    name,
    version: `${below(9)}.${below(30)}`,
    drvPath: `/nix/store/${hash.toString("hex", 0, 16)}-${name}.drv`,
    attribute: { installable: `.#${name}` },
    position: { file, line: 12, column: 3 },
    maintainers: Array.from({ length: below(3) }, () => `team-${below(4000)}`),
    inputs,
    ...(below(200) === 0 && { error: "its source is not in the store" }),
  };
}

function* generate(count) {
  for (let index = 0; index < count; index++) yield generatePackage(index);
}

/** The milliseconds from a control's change until the browser has drawn the result. */
function timeChange(page, selector, value) {
  return page.locator(selector).evaluate(async (control, value) => {
    const start = performance.now();
    if (value === undefined) control.click();
    else Object.assign(control, { value }).dispatchEvent(new Event("input", { bubbles: true }));
    while (control.matches("summary") && !control.nextElementSibling) await new Promise(requestAnimationFrame);
    await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
    return performance.now() - start;
  }, value);
}

async function measure(browser, path, count) {
  const page = await browser.newPage();
  page.setDefaultTimeout(300_000);
  await page.goto(pathToFileURL(path).href, { waitUntil: "commit" });
  const load = await (
    await page.waitForFunction(() => document.querySelector(".package") && performance.now())
  ).jsonValue();
  await page.waitForLoadState();
  const read = await page.evaluate(() => performance.getEntriesByType("navigation")[0].domInteractive);
  const shown = await page.textContent("#shown");
  if (shown !== `${count.toLocaleString("en")} packages`) stop(`The page shows ${shown}, not ${count}.`);
  const times = {
    load,
    read,
    search: await timeChange(page, "#search", "libxml"),
    clear: await timeChange(page, "#search", ""),
    sort: await timeChange(page, "#sort", "name"),
    filter: await timeChange(page, "[value=unused]"),
    open: await timeChange(page, ".package:first-child > summary"),
  };
  await page.close();
  return times;
}

const folder = values.keep ? resolve(values.keep) : mkdtempSync(join(tmpdir(), "nix-check-deps-"));
if (!values.keep) process.on("exit", () => rmSync(folder, { recursive: true }));
const renderHtml = await loadRenderer();
const browser = await launchChromium();
const median = (numbers) => numbers.sort((a, b) => a - b)[numbers.length >> 1];
const row = (...cells) => console.log(cells.map((cell) => String(cell).padStart(12)).join(""));

console.log(`Chromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}; median of ${values.runs} runs\n`);
row("packages", "file", "write", "list shown", "all read", "search", "clear", "sort", "filter", "open", "list ratio");
let firstLoad;
for (const count of positionals.length > 0 ? positionals.map(Number) : [1000, 10_000, 100_000]) {
  const path = join(folder, `${count}.html`);
  const start = performance.now();
  await pipeline(
    renderHtml({ packages: { [Symbol.iterator]: () => generate(count) }, errors: [] }),
    createWriteStream(path),
  );
  const written = performance.now() - start;
  const rounds = [];
  while (rounds.length < Number(values.runs)) rounds.push(await measure(browser, path, count));
  const times = Object.keys(rounds[0]).map((step) => median(rounds.map((round) => round[step])));
  firstLoad ??= times[0];
  row(
    count,
    `${(statSync(path).size / 2 ** 20).toFixed(1)} MiB`,
    ...[written, ...times].map((time) => `${time.toFixed(0)} ms`),
    `${(times[0] / firstLoad).toFixed(1)}×`,
  );
}
await browser.close();
