import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { cli, nixFile, scratch } from "../support/cli.ts";
import { launchChromium, loadRenderer } from "./browser.js";
import { input, reportOf, result, sample, saves } from "./sample.ts";

let browser, renderHtml;
beforeAll(async () => {
  [browser, renderHtml] = await Promise.all([launchChromium(), loadRenderer()]);
});
afterAll(() => browser?.close());

const html = (report) => [...renderHtml(report)].join("");

/** Opens the text as a file. The test fails if the page logs an error or asks for anything else. */
async function open(text, { hash = "", ...options } = {}) {
  const url = pathToFileURL(join(scratch({ "report.html": text }), "report.html")).href;
  const page = await browser.newPage({ offline: true, ...options });
  const faults = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url + hash);
  await page.locator("#totals", { hasNotText: "Loading" }).waitFor();
  return page;
}
const names = (page) => page.locator(".title b").allTextContents();
const focused = (page) => page.locator(":focus").innerText();
const press = async (page, keys) => {
  for (const key of keys.split(" ")) await page.keyboard.press(key);
};

test("a real check shows its evidence, and the target that failed", async () => {
  const file = nixFile(`{ app = stdenv.mkDerivation {
    pname = "app"; src = tree { "<img src=x>.c" = "#include <tiny.h>"; };
    nativeBuildInputs = [ (tool "gen") ]; buildInputs = [ (files "tiny" { "include/tiny.h" = ""; }) ];
  }; }`);
  const { stdout, status } = await cli(["--format", "html", "--file", file, "app", "typo"]);
  expect(status).toBe(2);
  const page = await open(stdout, { hash: "#search=app" });
  const evidence = await page.textContent(".body");
  expect(evidence).toContain("offers program gen");
  expect(evidence).toContain("<img src=x>.c:1 includes <tiny.h>");
  await page.click("text=Show them");
  expect(await names(page)).toEqual(["typo"]);
  expect(await page.textContent(".error")).toContain("not found");
});

test("markup in any field stays text", async () => {
  const text = `</script><!--<img src=x onerror="console.log(1)">&amp;'ü`;
  const position = { file: text, line: 1, column: 1 };
  const fields = { list: text, advice: text, position, evidence: [{ kind: text, place: text, detail: text }] };
  const inputs = [
    input(text, "unused", fields),
    input("a\u202eb\u001b", "unused", { suppressed: { by: "config", reason: text } }),
  ];
  const more = { version: text, error: text, maintainers: [text], position, attribute: { installable: `.#${text}` } };
  const page = await open(html(reportOf([result(text, inputs, more)])), {
    hash: `#search=${encodeURIComponent(text)}`,
  });
  for (const selector of [".title b", ".title .dim", ".error", ".input b", "datalist option"]) {
    expect(await page.locator(selector).first().textContent()).toBe(text);
  }
  expect(await page.locator(".input li").first().textContent()).toBe(`${text} ${text}`);
  expect(await page.locator(".input b").last().textContent()).toBe("a\ufffdb\ufffd");
  expect(await page.locator("img").count()).toBe(0);
});

test("search, filters and order", async () => {
  const page = await open(html(sample));
  expect(await page.textContent("#totals")).toBe("4 findings in 3 packages");
  expect(await page.textContent("#failures span")).toBe("2 packages could not be checked in full.");
  // The suppressed gibibyte of the editor does not count.
  expect(await names(page)).toEqual(["viewer", "editor", "bare", ".#typo", "broken", "hooked", "clean"]);
  await page.fill("#search", "EDITOR");
  expect(await names(page)).toEqual(["editor", "viewer"]);
  await page.fill("#search", "zlib");
  expect(await names(page)).toEqual(["bare", "broken"]);
  expect(await page.textContent("label.used")).toBe("used 1");
  await page.check("[value=used]");
  expect(await names(page)).toEqual(["clean"]);
  await page.check("[value=unused]");
  expect(await names(page)).toEqual(["bare", "clean"]);

  await page.click("#clear");
  await page.fill("#maintainer", "an");
  expect(await names(page)).toEqual(["viewer", "editor", "clean"]);
  await page.selectOption("#sort", "findings");
  expect(await names(page)).toEqual(["editor", "viewer", "clean"]);
  await page.fill("#maintainer", "@Ann");
  await page.selectOption("#sort", "name");
  await page.reload();
  expect(await page.locator("#shown", { hasText: "of" }).textContent()).toBe("2 of 7 packages");
  expect(await names(page)).toEqual(["clean", "editor"]);
});

test("an attribute is searched without its flake and system", async () => {
  const named = (name, path) => result(name, [], { attribute: { installable: `.#packages.x86_64-linux.${path}` } });
  const page = await open(html(reportOf([named("a", "a"), named("b", "linuxPackages.b")])), { hash: "#search=linux" });
  expect(await page.locator(".title small").allTextContents()).toEqual(["linuxPackages.b"]);
});

test("a development shell is not judged", async () => {
  const inputs = [input("zlib", "used")];
  const page = await open(html(reportOf([result("app", inputs), result("shell", inputs, { notJudged: "shell" })])));
  expect(await page.locator(".groups").allTextContents()).toEqual([
    "1 input used",
    "not judged: it is a development shell",
  ]);
});

test("the keyboard reaches the evidence and copies the command", async () => {
  const page = await open(html(sample), { permissions: ["clipboard-read", "clipboard-write"] });
  await press(page, "/ e d i t ArrowDown ArrowDown Enter");
  const body = await page.innerText(".body");
  expect(body).toContain(
    "acl in buildInputs · my pkgs/editor.nix:12:5 · saves 3.0 MiB of the build closure, 2 derivations, 1 rebuild",
  );
  expect(body).toContain("loaded by a plugin");
  expect(body).not.toContain("ncurses");
  await press(page, "Tab Enter");
  await page.waitForSelector("text=Copied");
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe("nix-check-deps --fix '.#editor'");
  await press(page, "Tab Enter");
  expect(await page.innerText(".body")).toContain("src/main.c:3 includes <ncurses.h>");
  await press(page, "Escape k");
  expect(await page.locator(".package[open]").count()).toBe(0);
  expect(await focused(page)).toMatch(/^viewer/);
});

test("a long list is drawn in parts, ranked by bytes, derivations and rebuilds", async () => {
  const packages = Array.from({ length: 600 }, (_, i) =>
    result(`p${i}`, [input(`i${i}`, "unused", saves(i >> 2, (i >> 1) & 1, i & 1))]),
  );
  const page = await open(html(reportOf(packages, [{ target: "typo", message: "no" }])));
  expect(await names(page)).toEqual(Array.from({ length: 50 }, (_, i) => `p${599 - i}`));
  await page.click("#more");
  expect(await focused(page)).toMatch(/^p549/);
  await press(page, "Enter");
  expect(await page.textContent(".body li")).toContain("<i549.h>");
});

test("it follows the colour scheme, and fits a phone", async () => {
  const long = result("x".repeat(200), [input("y".repeat(200), "doubtful")], { error: "z".repeat(200) });
  const page = await open(html(reportOf([long])), { viewport: { width: 360, height: 700 } });
  await page.waitForSelector(".body");
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  const isDark = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 128);
  expect(await isDark()).toBe(false);
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await isDark()).toBe(true);
});

test("an empty report is told from a damaged one", async () => {
  expect(await (await open(html(reportOf([])))).textContent("#totals")).toBe("No findings");
  const page = await open(html(sample).slice(0, -100), { hash: "#search=viewer" });
  expect(await page.textContent(".error")).toContain("damaged");
});
