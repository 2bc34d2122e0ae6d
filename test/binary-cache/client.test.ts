import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { brotliCompressSync } from "node:zlib";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { BinaryCaches } from "../../src/binary-cache/caches.ts";
import { parseRetryAfter } from "../../src/binary-cache/http.ts";
import { proxyFor } from "../../src/binary-cache/proxy.ts";
import { cacheSettings } from "../../src/binary-cache/settings.ts";
import { streamOf } from "../../src/tree/span.ts";
import { nix, run, scratch } from "../support/cli.ts";
import { answer, drop, listen, serve } from "./server.ts";

const storeDir = process.env.NIX_STORE_DIR;
const folder = scratch();
const absent = (n = 0) => `${storeDir}/${String(n).padStart(32, "0")}-absent`;
let path;

const open = (urls, config = {}) => BinaryCaches.open(urls, storeDir, cacheSettings(new Map(Object.entries(config))));
const find = async (urls, config) => (await open(urls, config)).find(path);
const onNarInfo = (meddle) => serve(folder, (it) => (it.name.endsWith(".narinfo") ? meddle(it) : undefined));

beforeAll(async () => {
  path = await nix("nix-store", "--add", join(scratch({ note: "text ".repeat(1000) }), "note"));
  await nix("nix", "--extra-experimental-features", "nix-command", "copy", "--to", `file://${folder}`, path);
});
afterEach(() => vi.unstubAllEnvs());

test("reads what Nix wrote, from the first cache that has it", async () => {
  const empty = await serve(scratch({ "nix-cache-info": `StoreDir: ${storeDir}\n` }));
  const caches = await open([empty.url, `file://${folder}`]);
  const { cache, info } = await caches.find(path);
  expect(cache.name).toBe(`file://${folder}`);
  expect(info.narHash).toBe(await nix("nix-store", "--query", "--hash", path));
  expect(info.narSize).toBe(Number(await nix("nix-store", "--query", "--size", path)));
  expect(await caches.find(absent())).toBeUndefined();
});

test("names what is wrong with a URL, without its password", async () => {
  await expect(open(["s3://me:secret@bucket"])).rejects.toThrow('"s3://bucket" is not the URL of a binary cache');
  await expect(open([`file://${scratch()}`])).rejects.toThrow("it has no nix-cache-info");
  const other = scratch({ "nix-cache-info": "StoreDir: /gnu/store\n" });
  await expect(open([`file://${other}`])).rejects.toThrow("a cache for the store /gnu/store");
});

test("tries again after throttling, a server error and a dropped connection", async () => {
  const { url } = await onNarInfo(({ times, response, bytes }) => {
    if (times === 1) return answer(response, 429, { "retry-after": "0" });
    if (times === 2) return answer(response, 502);
    return times === 3
      ? drop(response, bytes)
      : answer(response, 200, { "content-encoding": "br" }, brotliCompressSync(bytes));
  });
  expect((await find([url])).info.storePath).toBe(path);
});

test("a failing cache is an error, not an absence, unless another has the path", async () => {
  const { url } = await onNarInfo(({ response }) => answer(response, 500));
  await expect(find([url], { "download-attempts": "2" })).rejects.toThrow(/narinfo: HTTP 500 .*after 2 attempts/);
  expect(await find([url, `file://${folder}`], { "download-attempts": "1" })).toBeDefined();
});

test("Retry-After is seconds or a date, and an endless wait is refused", async () => {
  expect(parseRetryAfter("7", 0)).toBe(7000);
  expect(parseRetryAfter(new Date(9000).toUTCString(), 4000)).toBe(5000);
  expect(parseRetryAfter("soon", 0)).toBeUndefined();
  const { url, asked } = await onNarInfo(({ response }) => answer(response, 429, { "retry-after": "86400" }));
  await expect(find([url])).rejects.toThrow("HTTP 429");
  expect(asked).toHaveLength(2);
});

test("keeps to the limit of connections, and leaves a server alone that keeps failing", async () => {
  const sockets = new Set();
  const { url, asked } = await onNarInfo(
    ({ request, response }) => sockets.add(request.socket) && answer(response, 500),
  );
  const caches = await open([url], { "http-connections": "3", "download-attempts": "1" });
  const results = await Promise.allSettled(Array.from({ length: 200 }, (_, i) => caches.find(absent(i))));
  expect(results.every((it) => it.status === "rejected")).toBe(true);
  expect(sockets.size).toBeLessThanOrEqual(3);
  expect(asked.length).toBeLessThan(60);
});

test("resumes a download where it broke off", async () => {
  const ranges = [];
  const { url } = await serve(folder, ({ name, times, request, response, bytes }) => {
    if (!name.startsWith("nar/")) return;
    if (times === 1) return drop(response, bytes);
    ranges.push(request.headers.range);
    return answer(response, 206, {}, bytes.subarray(Number(/\d+/.exec(request.headers.range))));
  });
  const { cache, info } = await find([url]);
  const file = await cache.files.withFile(info.url, info.fileSize, (content) => buffer(streamOf(content)));
  expect(file).toEqual(readFileSync(join(folder, info.url)));
  expect(ranges).toEqual([`bytes=${info.fileSize >> 1}-`]);
  await expect(cache.files.withFile(info.url, 10, () => {})).rejects.toThrow("larger than");
});

test("sends the login of netrc or of the URL, and not on to another server", async () => {
  const seen = [];
  const mirror = await serve(folder, ({ request }) => void seen.push(request.headers.authorization));
  const { url } = await serve(folder, ({ name, request, response }) =>
    request.headers.authorization === `Basic ${btoa("me:two words")}`
      ? answer(response, 302, { location: `${mirror.url}/${name}` })
      : answer(response, 401),
  );
  await expect(find([url])).rejects.toThrow("netrc-file");
  expect(await find([url.replace("//", "//me:two%20words@")])).toBeDefined();
  expect(seen).toEqual([undefined, undefined]);
  const netrc =
    '\ufeff# note\r\nmachine other login a password b\r\nmachine 127.0.0.1\r\n login me password "two words"\r\n';
  expect(await find([url], { "netrc-file": join(scratch({ netrc }), "netrc") })).toBeDefined();
});

test("checks certificates, and goes through proxies", async () => {
  const keys = scratch();
  const request = "req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=cache -addext";
  await run("openssl", [...request.split(" "), "subjectAltName=IP:127.0.0.1"], { cwd: keys });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(keys, name)));
  const secure = await serve(folder, undefined, (handler) => createSecureServer({ key, cert }, handler));
  const url = `https://127.0.0.1:${secure.port}`;
  const trusting = { "ssl-cert-file": join(keys, "cert") };
  await expect(find([url])).rejects.toThrow("self-signed certificate");
  expect(await find([url], trusting)).toBeDefined();

  const tunnels = [];
  const tunnel = createServer().on("connect", (request, socket) => {
    tunnels.push(request.url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.pipe(connect(secure.port, "127.0.0.1")).pipe(socket);
  });
  const [plainProxy, behind] = [await serve(folder), await serve(scratch())];
  vi.stubEnv("no_proxy", "elsewhere");
  vi.stubEnv("https_proxy", `127.0.0.1:${await listen(tunnel)}`);
  vi.stubEnv("http_proxy", plainProxy.url);
  expect(await find([url], trusting)).toBeDefined();
  expect(tunnels).toContain(`127.0.0.1:${secure.port}`);
  expect(await find([behind.url])).toBeDefined();
});

test.each([
  ["https://a.example.org", "example.org", false],
  ["https://badexample.org", ".example.org, other", true],
  ["https://10.1.2.3", "10.0.0.0/8", false],
  ["https://11.1.2.3", "10.0.0.0/8", true],
  ["https://example.org", "*", false],
])("%s with no_proxy=%s is proxied: %s", (url, exempt, isProxied) => {
  expect(proxyFor(new URL(url), { ALL_PROXY: "proxy:3128", NO_PROXY: exempt }) !== undefined).toBe(isProxied);
});
