import { fstatSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { BinaryCaches } from "../../src/binary-cache/caches.ts";
import { Mirror } from "../../src/binary-cache/mirror.ts";
import { cacheSettings } from "../../src/binary-cache/settings.ts";
import { Trust } from "../../src/binary-cache/trust.ts";
import { nix, scratch } from "../support/cli.ts";
import { serve } from "./server.ts";

const folder = scratch();
const files = scratch({ a: "a".repeat(1000), b: "b".repeat(1000), c: "c".repeat(1000) });
const copy = (to, ...paths) => nix("nix", "--extra-experimental-features", "nix-command", "copy", "--to", to, ...paths);
const narInfoOf = (path) => `${basename(path).slice(0, 32)}.narinfo`;
let a;
let b;
let c;
let text;

async function open(url, capacity = {}) {
  const settings = cacheSettings(new Map());
  const caches = await BinaryCaches.open([url], process.env.NIX_STORE_DIR, settings);
  return new Mirror(caches, new Trust(settings), { bytes: 1e9, openFiles: 100, names: 1000, ...capacity });
}

// Nothing here is signed: these paths follow from their content, each in another way.
beforeAll(async () => {
  a = await nix("nix-store", "--add", join(files, "a"));
  b = await nix("nix-store", "--add-fixed", "sha256", join(files, "b"));
  c = await nix("nix-store", "--add-fixed", "--recursive", "sha1", join(files, "c"));
  const expression = `builtins.toFile "text" (builtins.storePath "${a}")`;
  text = JSON.parse(await nix("nix-instantiate", "--eval", "--read-write-mode", "-E", expression));
  await copy(`file://${folder}?compression=none`, a, b, c, text);
});

test("takes a content-addressed path without a signature, as Nix does", async () => {
  const mirror = await open(`file://${folder}`);
  for (const path of [a, b, c, text]) expect((await mirror.hold("reader", path, true)).isProven).toBe(true);
});

test("refuses other content under such a path", async () => {
  const [own, other] = [b, c].map((path) => readFileSync(join(folder, narInfoOf(path)), "utf8"));
  const borrowed = other.replace(c, b);
  const serving = async (narInfo) =>
    open((await serve(folder, ({ name }) => (name === narInfoOf(b) ? narInfo : undefined))).url);
  await expect((await serving(borrowed)).describe(b)).rejects.toThrow("no signature");
  const withOwnAddress = await serving(borrowed.replace(/^CA: .*/m, /^CA: .*/m.exec(own)[0]));
  await expect(withOwnAddress.hold("reader", b, true)).rejects.toThrow("the hash that its path was made from");
});

test("reads no more than NarSize, and no file outside the cache", async () => {
  const changed = (from, to) => {
    const narInfo = readFileSync(join(folder, narInfoOf(a)), "utf8").replace(from, to);
    return { [narInfoOf(a)]: narInfo, "nix-cache-info": "" };
  };
  const outside = await open(`file://${scratch(changed(/URL: /, `URL: ../${basename(folder)}/`))}`);
  await expect(outside.hold("reader", a, true)).rejects.toThrow("outside the cache");
  const { url } = await serve(folder, ({ name }) => changed(/NarSize: \d+/, "NarSize: 8")[name]);
  await expect((await open(url)).hold("reader", a, true)).rejects.toThrow("larger than its NarSize");
});

test.each(["bzip2", "br", "gzip"])("reads a NAR packed with %s", async (compression) => {
  const cache = `file://${scratch()}`;
  await copy(`${cache}?compression=${compression}`, a);
  expect((await (await open(cache)).hold("reader", a, true)).root.size).toBe(1000);
});

test.each([{ bytes: 1500 }, { openFiles: 1 }, { names: 1 }])(
  "within %j it keeps what is held, then inputs, and drops the rest",
  async (capacity) => {
    const { url, asked } = await serve(folder);
    const mirror = await open(url, capacity);
    const fetched = () => asked.filter((name) => name.startsWith("nar/")).length;
    const held = await Promise.all([a, b, a].map((path) => mirror.hold("one", path, true)));
    expect(held.map((it) => fstatSync(it.descriptor).size)).toEqual([1112, 1112, 1112]);
    expect(fetched()).toBe(2);
    mirror.release("one", [a, b], [a]);
    for (const path of [c, a, b]) {
      await mirror.hold("two", path, true);
      mirror.release("two", [path], []);
    }
    expect(fetched()).toBe(4);
  },
);
