import { readFileSync } from "node:fs";
import { deflateRawSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { PIECE_BYTES } from "../../src/tree/file-tree.ts";
import { UnreadableKind } from "../../src/tree/open.ts";
import { EVERYTHING, prose, tarOf, workshop, zipOf } from "./walk.ts";

const LONG = `long/${"folder/".repeat(16)}name.c`;
const FILES = { "p/main.c": prose(70_000), "p/empty": "", "p/block": "x".repeat(512), "p/sub/é.h": "h" };
const { at, shell, walk, walkBytes } = workshop({ ...FILES, [LONG]: "deep" });
const filesOf = async (name, command, options = {}) => (await walkBytes(name, shell(command), options)).files;

describe("tar", () => {
  test.each([
    ...["v7", "oldgnu", "gnu", "ustar", "posix"].map((format) => `tar -c --format=${format} p`),
    "tar -c --label=release p",
    "tar -c --format=posix --label=release --pax-option=comment=global p",
    "tar -c --incremental p",
    "tar -c ./p",
    "tar -cb1 p | head -c -1024",
    "tar -cb1 p | head -c -512",
    "tar -c p; echo garbage",
    "tar -c p/sub p/empty; tar -c p/main.c p/block",
    "find p | cpio -o -H newc",
    "find p | cpio -o -H crc",
    "find p | cpio -o -H odc",
    "find p | cpio -o -H bin",
  ])("%s", async (command) => {
    expect(await filesOf("plain", command)).toEqual(FILES);
    expect(await filesOf("packed", `(${command}) | gzip`)).toEqual(FILES);
  });

  test.each(["gnu", "ustar", "posix"])("a long name in format %s", async (format) => {
    expect(await filesOf("a.tar", `tar -c --format=${format} ${LONG}`)).toEqual({ [LONG]: "deep" });
  });

  test.each(["gnu", "posix"])("a long target in format %s", async (format) => {
    const archive = shell(`ln -sf ${LONG} far; tar -c --format=${format} far`);
    expect((await walkBytes("a.tar", archive)).links).toEqual({ far: LONG });
  });

  test.each(["tar -cT /dev/null", "tar -czT /dev/null", "gzip </dev/null"])("empty: %s", async (command) => {
    expect(await filesOf("a.tar.gz", command)).toEqual({});
  });

  test.each(["gnu", ...["0.0", "0.1", "1.0"].map((version) => `posix --sparse-version=${version}`)])(
    "sparse in format %s",
    async (format) => {
      shell(`[ -e holes ] && exit; truncate -s 5M holes
        for part in $(seq 60); do echo $part | dd of=holes bs=64K seek=$part conv=notrunc; done`);
      const archive = shell(`tar -cS --format=${format} holes p/block`);
      const { files } = await walkBytes("a.tar", archive);
      expect(archive.length).toBeLessThan(2 ** 20);
      expect(Object.keys(files)).toEqual(["holes", "p/block"]);
      expect(files.holes === readFileSync(at("holes"), "latin1")).toBe(true);
    },
  );

  test("a huge hole is shortened", async () => {
    const { vast } = await filesOf("a.tar", "truncate -s 100G vast; echo end >>vast; tar -cS vast; rm vast");
    expect([vast.length, vast.slice(-5)]).toEqual([16 * 2 ** 20 + 4, "\0end\n"]);
  });

  test("a checksum of signed bytes", async () => {
    const archive = tarOf([{ path: "é", content: "abc" }]).fill(" ", 148, 156);
    archive.write(`${new Int8Array(archive.subarray(0, 512)).reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
    expect(String(shell("tar -xO", archive))).toBe("abc");
    expect((await walkBytes("a.tar", archive)).files).toEqual({ é: "abc" });
  });

  test("a size in base 256", async () => {
    const archive = tarOf([{ path: "a", content: "abc" }]);
    archive.fill(0, 124, 136).fill(0x80, 124, 125).fill(3, 135, 136).fill(" ", 148, 156);
    archive.write(
      `${archive
        .subarray(0, 512)
        .reduce((sum, byte) => sum + byte)
        .toString(8)}\0`,
      148,
    );
    expect(String(shell("tar -xO a", archive))).toBe("abc");
    expect((await walkBytes("a.tar", archive)).files).toEqual({ a: "abc" });
  });

  test.each([
    ["tar -c p/main.c | head -c 5120", /ends too early/],
    ["tar -c p/block p/main.c | head -c 1100", /ends too early/],
    [`tar -c ${LONG} | head -c 1024`, /ends too early/],
    ["tar -cb1 p/block | head -c -1024; cat p/main.c", /damaged tar header/],
    ["cat p/main.c", /not a tar archive/],
    ["gzip <p/main.c", /not a tar archive/],
  ])("refused: %s", (command, cause) => expect(filesOf("a.tar", command)).rejects.toThrow(cause));

  test.each([PIECE_BYTES - 1, PIECE_BYTES, PIECE_BYTES + 1, 2 * PIECE_BYTES])(
    "the pieces of %i bytes",
    async (size) => {
      const whole = Math.ceil(size / PIECE_BYTES) - 1;
      const expected = [...Array(whole).fill([PIECE_BYTES, false]), [size - whole * PIECE_BYTES, true]];
      shell(`mkdir -p big; head -c ${size} /dev/zero | tr '\\0' x >big/x; tar -cf big.tar big; gzip -1 <big/x >big.gz`);
      for (const name of ["big", "big.tar", "big.gz"]) {
        const pieces = [];
        await walk(name, { file: () => (piece, isLast) => pieces.push([piece.length, isLast]) });
        expect(pieces, name).toEqual(expected);
      }
    },
  );
});

describe.each(["with", "without"])("%s the system's programs", (mode) => {
  async function read(bytes) {
    const { PATH } = process.env;
    if (mode === "without") process.env.PATH = "/nonexistent";
    return (await walkBytes("source", bytes).finally(() => Object.assign(process.env, { PATH }))).files;
  }
  const tar = shell("tar -c p");
  const STREAMS = ["gzip", "xz", "bzip2", "zstd", "lzip"];

  test.each([
    ...STREAMS,
    "compress",
    "compress -b10",
    "xz -Flzma",
    "xz -Csha256",
    "xz -Cnone --block-size=9K",
    "pzstd",
  ])("%s", async (program) => expect(await read(shell(`${program} -c`, tar))).toEqual(FILES));

  test.each(STREAMS)("%s in two streams, with garbage after them", async (program) => {
    const parts = [tar.subarray(0, 100), tar.subarray(100)].map((part) => shell(program, part));
    expect(await read(Buffer.concat([...parts, Buffer.from("garbage, and more of it")]))).toEqual(FILES);
  });

  test.each(STREAMS)("%s that is cut short is refused", async (program) => {
    await expect(read(shell(program, tar).subarray(0, -5))).rejects.toThrow(/end/i);
  });

  test.each(["512MiB", "1536MiB"])("xz with a dictionary of %s", async (size) => {
    expect(await read(shell(`xz --lzma2=dict=${size},mf=hc3`, tar))).toEqual(FILES);
  });

  test("xz with a filter takes the program", async () => {
    const files = read(shell("tar -c p/block | xz --x86 --lzma2"));
    if (mode === "with") expect(Object.keys(await files)).toEqual(["p/block"]);
    else await expect(files).rejects.toThrow(UnreadableKind);
  });

  test("a randomised block of bzip2 takes the program", async () => {
    // Randomising leaves the first 600 bytes as they are.
    const packed = shell("bzip2", "from bzip2 0.9.0");
    packed[14] |= 0x80;
    if (mode === "with") expect(await read(packed)).toEqual({ source: "from bzip2 0.9.0" });
    else await expect(read(packed)).rejects.toThrow(/takes bzip2/);
  });

  test("zip with bzip2", async () =>
    expect(await read(shell("rm -f z; zip -qr -Zbzip2 z. p; mv z. z; cat z"))).toEqual(FILES));
});

describe("zip", () => {
  const zip = (flags) => `rm -f z.zip; zip -qr ${flags} z.zip p; cat z.zip`;

  test.each([
    zip(""),
    zip("-0"),
    zip("-fz"),
    "zip -qr - p | cat",
    `echo comment | (${zip("-z")})`,
    `${zip("")}; echo more`,
  ])("%s", async (command) => expect(await filesOf("source", command)).toEqual(FILES));

  test.each(["", "-fz"])("with a program in front %s", async (flags) => {
    const archive = shell(`echo '#!/bin/sh'; ${zip(flags)}`);
    expect((await walkBytes("a.zip", archive)).files).toEqual(FILES);
    expect((await walkBytes("a.run", archive)).files).toEqual({ ...FILES, "a.run": archive.toString("latin1") });
  });

  test("with a program in front, and offsets that count it", async () => {
    expect(await filesOf("a.zip", `(echo stub; ${zip("")}) >b.zip; zip -qA b.zip; cat b.zip`)).toEqual(FILES);
  });

  test("an empty one", async () => expect((await walkBytes("a.zip", zipOf([]))).files).toEqual({}));

  test("a backslash parts folders only in names from Windows, and no name leads out", async () => {
    const content = Buffer.from("x");
    const names = [{ name: "a\\b.c", host: 0 }, { name: "c\\d" }, { name: "../../e" }, { name: "/f" }];
    const { files } = await walkBytes("a.zip", zipOf(names.map((fields) => ({ ...fields, content }))));
    expect(Object.keys(files)).toEqual(["a/b.c", "c\\d", "e", "f"]);
  });

  const content = Buffer.from(FILES["p/main.c"]);
  test.each([
    [9, () => deflateRawSync(content)],
    [
      14,
      () =>
        Buffer.concat([
          Buffer.of(9, 4, 5, 0),
          shell("xz -Flzma", content).subarray(0, 5),
          shell("xz -Flzma", content).subarray(13),
        ]),
    ],
    [93, () => shell("zstd", content)],
    [95, () => shell("xz", content)],
  ])("method %i", async (method, pack) => {
    const { files } = await walkBytes("a.zip", zipOf([{ name: "a", content, method, packed: pack() }]));
    expect(files).toEqual({ a: FILES["p/main.c"] });
  });

  test("an encrypted member is named, and the others are read", async () => {
    const archive = shell("rm -f z.zip; zip -qP secret z.zip p/main.c; zip -q z.zip p/block; cat z.zip");
    const paths = [];
    const reading = walkBytes("a.zip", archive, { file: (path) => void paths.push(path) });
    await expect(reading).rejects.toThrow(new UnreadableKind("p/main.c is encrypted"));
    expect(paths).toEqual(["p/block"]);
  });

  test("a member may not be larger than it says", async () => {
    const archive = zipOf([{ name: "a", content, method: 8, packed: deflateRawSync(content), size: 10 }]);
    await expect(walkBytes("a.zip", archive)).rejects.toThrow(/larger than its header says/);
  });
});

describe("packages", () => {
  const below = (name) => Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`${name}/${path}`, text]));

  test.each([
    ["", "cat"],
    [".xz", "xz"],
    [".zst", "zstd"],
  ])("a deb with data.tar%s", async (suffix, program) => {
    const command = `echo 2.0 >debian-binary; tar -czf control.tar.gz ${LONG}; tar -c ./p | ${program} >data.tar${suffix}
      rm -f d.a; ar rcS d.a debian-binary control.tar.gz data.tar${suffix}; cat d.a`;
    expect(await filesOf("download", command)).toEqual(below("download"));
  });

  test.each(["cat", "gzip", "xz", "xz -Flzma"])("an rpm packed by %s", async (program) => {
    const lead = Buffer.from("edabeedb".padEnd(192, "0"), "hex");
    const header = Buffer.from(`8eade801000000000000000100000005${"00".repeat(21)}`, "hex");
    const payload = shell(`find ./p | cpio -o -H newc | ${program}`);
    const archive = Buffer.concat([lead, header, Buffer.alloc(3), header, payload]);
    expect((await walkBytes("a.rpm", archive)).files).toEqual(below("a.rpm"));
  });
});

test("a name that is not UTF-8 keeps its bytes", async () => {
  shell(`mkdir -p n/$'d\\xe9'; cd n; echo 1 >$'d\\xe9/caf\\xe9'; echo 2 >café; echo 3 >$'caf\\xef\\xbf\\xbd'
    ln -s $'d\\xe9/caf\\xe9' $'l\\xff'; cd ..
    tar -cf n.tar n; tar --format=posix -cf n.pax n; LC_ALL=C zip -qry n.zip n; find n | cpio -o -H newc >n.cpio`);
  for (const name of ["n", "n.tar", "n.pax", "n.zip", "n.cpio"]) {
    const { files, links } = await walk(name, EVERYTHING);
    expect(files, name).toEqual({
      "n/d\udce9/caf\udce9": "1\n",
      "n/café": "2\n",
      "n/caf\ufffd": "3\n",
      "n/l\udcff": "1\n",
    });
    expect(links, name).toEqual({ "n/l\udcff": "d\udce9/caf\udce9" });
  }
});

test("a single compressed file loses its suffix, if it has one", async () => {
  expect((await walkBytes("fix.patch.gz", gzipSync("text"))).files).toEqual({ "fix.patch": "text" });
  expect((await walkBytes("fix-1.2", gzipSync(gzipSync("text")))).files).toEqual({ "fix-1.2": "text" });
});
