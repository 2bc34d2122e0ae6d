import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { cli, cliPath, nix, report, root, scratch, verdicts } from "../support/cli.ts";
import { answer, drop, serve } from "./server.ts";

const folder = scratch();
const [xz, zstd, empty, key, publicKey] = ["xz", "zstd", "empty", "key", "key.pub"].map((name) => join(folder, name));
const copy = (to, ...what) => nix("nix", "--extra-experimental-features", "nix-command", "copy", "--to", to, ...what);
const storeUri = (at) => `local?root=${at}&store=${process.env.NIX_STORE_DIR}`;
let drvs;
let paths;
let local;

const localResult = (name) => local.find((it) => it.name === name);
const pathOf = (name) => paths.find((path) => basename(path).slice(33) === name);
const fileOf = (name, extension) => basename(pathOf(name)).slice(0, 32) + extension;
const narOf = (name, cache = zstd) =>
  /^URL: (.*)/m.exec(readFileSync(join(cache, fileOf(name, ".narinfo")), "utf8"))[1];
const nixFlags = () => [
  "--",
  "--store",
  storeUri(empty),
  "--option",
  "trusted-public-keys",
  readFileSync(publicKey, "utf8"),
];

function fromCache(urls, names, { flags = [], settings = [], ...options } = {}) {
  const targets = names?.map((name) => localResult(name).drvPath) ?? drvs;
  const caches = [urls].flat().flatMap((url) => ["--from-cache", url]);
  return report(["--no-cache", ...caches, ...flags, ...targets, ...nixFlags(), ...settings], options);
}

function expectUnknown({ packages: [result], status }, cause) {
  expect(result.error).toMatch(cause);
  expect(new Set(Object.values(verdicts(result)))).toEqual(new Set(["unknown"]));
  expect(status).toBe(2);
}

const replacing = (file, change) => serve(zstd, ({ name, bytes }) => (name === file ? change(bytes) : undefined));
const renamingHeader = (bytes) => String(bytes).replace("tiny.h", "tinx.h");

beforeAll(async () => {
  drvs = (await nix("nix-instantiate", join(root, "test/binary-cache/packages.nix"))).split("\n");
  ({ packages: local } = await report(["--no-cache", ...drvs]));
  paths = (await nix("nix-store", "-qR", "--include-outputs", ...drvs))
    .split("\n")
    .filter((it) => !it.endsWith(".drv"));
  await nix("nix-store", "--generate-binary-cache-key", "test-1", key, publicKey);
  await copy(`file://${xz}?compression=xz&compression-level=1&secret-key=${key}`, ...paths);
  await copy(`file://${zstd}?compression=zstd&write-nar-listing=1&secret-key=${key}`, ...paths);
  await copy(storeUri(empty), "--derivation", "--no-check-sigs", ...drvs);
});

test("the local verdicts are worth comparing with", () => {
  for (const name of ["folder", "tarball", "zipped"]) expect(verdicts(localResult(name)).spare).toBe("unused");
  for (const name of ["folder", "tarball", "zipped"]) expect(verdicts(localResult(name)).tiny).not.toBe("unused");
  expect(verdicts(localResult("linked"))).toEqual({ foo: "used", spare: "unused" });
  expect(verdicts(localResult("oneLink"))).toEqual({ tiny: "unused", spare: "used" });
});

describe("gives the local report", () => {
  test("from a folder with xz and no listings, and leaves the store and TMPDIR as they were", async () => {
    const [stored, TMPDIR] = [readdirSync(join(empty, "nix/store")), scratch()];
    const { packages, status } = await fromCache(`file://${xz}`, undefined, { env: { ...process.env, TMPDIR } });
    expect(packages).toEqual(local);
    expect(status).toBe(0);
    expect(stored).not.toContain(basename(pathOf("tiny-1.0")));
    expect(readdirSync(join(empty, "nix/store"))).toEqual(stored);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test("from a server with zstd and listings, on two threads, asking for no file twice", async () => {
    const { url, asked } = await serve(zstd, ({ name, bytes, response }) =>
      name.endsWith(".ls") ? answer(response, 200, { "content-encoding": "br" }, brotliCompressSync(bytes)) : undefined,
    );
    expect((await fromCache(url, undefined, { flags: ["-j2"] })).packages).toEqual(local);
    const ofInputs = [narOf("tiny-1.0"), fileOf("tiny-1.0", ".ls"), fileOf("tiny-1.0", ".narinfo")];
    expect(asked.filter((name) => ofInputs.includes(name)).sort()).toEqual(ofInputs.sort());
  });

  test("from a server that throttles or drops each first request", async () => {
    const { url } = await serve(zstd, ({ name, bytes, times, response }) => {
      if (times > 1) return undefined;
      return name.startsWith("nar/") ? drop(response, bytes) : answer(response, 429, { "retry-after": "0" });
    });
    expect((await fromCache(url, ["tarball"])).packages[0].inputs).toMatchObject(withoutSavings("tarball"));
  });

  test("when a second cache makes up for a damaged NAR and a missing path", async () => {
    const { url } = await serve(zstd, ({ name }) =>
      name === narOf("tiny-1.0") ? "rubbish" : name === fileOf("spare-1.0", ".narinfo") ? null : undefined,
    );
    const { packages } = await fromCache([url, `file://${xz}`], ["folder"]);
    expect(packages[0].inputs).toMatchObject(withoutSavings("folder"));
  });

  test.each([
    ["is cut", (bytes) => bytes.subarray(0, 100)],
    ["lacks a file", (bytes) => String(bytes).replace(/"tiny\.h":\{.*?\}/, "")],
    ["climbs out", (bytes) => String(bytes).replace("tiny.h", "../..")],
  ])("when a listing %s", async (_, change) => {
    const { url } = await replacing(fileOf("tiny-1.0", ".ls"), change);
    expect((await fromCache(url, ["folder"])).packages[0].inputs).toMatchObject(withoutSavings("folder"));
  });
});

/** Savings count the other packages of a run. */
const withoutSavings = (name) => localResult(name).inputs.map(({ saves, ...input }) => input);

test.each([
  ["plain", (bytes) => bytes],
  ["zstd", (input) => execFileSync("zstd", { input })],
  ["brotli", (bytes) => brotliCompressSync(bytes)],
])("fetches no NAR of an input whose %s listing, without Content-Encoding, settles the verdict", async (_, pack) => {
  const { url, asked } = await serve(zstd, ({ name, bytes }) => (name.endsWith(".ls") ? pack(bytes) : undefined));
  const { packages } = await fromCache(`${url}?trusted=true`, ["linked"]);
  expect(verdicts(packages[0])).toEqual({ foo: "used", spare: "unused" });
  expect(asked).toContain(fileOf("spare-1.0", ".ls"));
  expect(asked).not.toContain(narOf("spare-1.0"));
});

test("reads what is valid in the store there", async () => {
  const { url, asked } = await serve(zstd);
  const { packages } = await report(["--no-cache", "--from-cache", url, ...drvs]);
  expect(packages).toEqual(local);
  expect(asked).toEqual(["nix-cache-info"]);
});

test("--runtime-only follows the references in the cache", async () => {
  const { packages } = await fromCache(`file://${zstd}`, ["linked"], { flags: ["--runtime-only"] });
  const here = await report(["--no-cache", "--runtime-only", localResult("linked").drvPath]);
  expect(packages).toEqual(here.packages);
});

describe("is unknown, with the cause,", () => {
  test("when a NAR has the wrong hash, even one that a scanner can do without", async () => {
    const { url } = await replacing(narOf("foo-1.0"), () => readFileSync(join(zstd, narOf("a.zip"))));
    expectUnknown(await fromCache(url, ["linked"]), /^foo-1\.0 cannot be fetched: .*its hash is sha256:/);
  });

  test("when a listing of the right size hides a header", async () => {
    const { url } = await replacing(fileOf("tiny-1.0", ".ls"), renamingHeader);
    expectUnknown(await fromCache(url, ["clean"]), /tiny-1\.0 has a listing \(\.ls\) that differs from its NAR/);
  });

  test("when the references were changed after signing", async () => {
    const { url } = await replacing(fileOf("linked-1.0", ".narinfo"), (it) =>
      String(it).replace(/(References:).*/, "$1 "),
    );
    expectUnknown(await fromCache(url, ["linked"]), /its signature by test-1 in .* is not valid/);
  });

  test("when no trusted key has signed, unless Nix asks for none", async () => {
    const settings = ["--option", "trusted-public-keys", ""];
    expectUnknown(await fromCache(`file://${xz}`, ["clean"], { settings }), /no signature .* trusted-public-keys/);
    settings.push("--option", "require-sigs", "false");
    expect((await fromCache(`file://${xz}`, ["clean"], { settings })).status).toBe(0);
  });

  test.each(["folder", "carried", "throughLinks"])("when a path that %s reads is missing", async (name) => {
    const { url } = await replacing(fileOf("tiny-1.0", ".narinfo"), () => null);
    expectUnknown(await fromCache(url, [name]), /^tiny-1\.0 is in none of the caches/);
  });

  test("for no other package of the batch", async () => {
    const { url } = await replacing(narOf("a.tar.xz"), (bytes) => bytes.subarray(0, 60));
    const { packages } = await fromCache(url);
    expect(packages.filter((it) => it.error).map((it) => it.name)).toEqual(["tarball"]);
    for (const result of packages.filter((it) => !it.error))
      expect(result.inputs).toEqual(localResult(result.name).inputs);
  });
});

test("a URL that is no cache ends the run with a plain error", async () => {
  const { status, stderr } = await cli(["--from-cache", `file://${scratch()}`, drvs[0]]);
  expect(stderr).toMatch(/^error: .* is not a binary cache/);
  expect(status).toBe(2);
});

test("Ctrl-C in the middle of a download leaves nothing behind", async () => {
  const TMPDIR = scratch();
  let child;
  const { url } = await serve(zstd, ({ name, response }) => {
    if (name !== narOf("tiny-1.0")) return undefined;
    response.write("start", () => child.kill("SIGINT"));
    return true;
  });
  const args = [cliPath, "--no-cache", "--from-cache", url, localResult("folder").drvPath, ...nixFlags()];
  child = spawn(process.execPath, args, { env: { ...process.env, TMPDIR }, stdio: "ignore" });
  expect(await once(child, "exit")).toEqual([null, "SIGINT"]);
  expect(readdirSync(TMPDIR)).toEqual([]);
});
