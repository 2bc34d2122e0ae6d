import fc from "fast-check";
import { expect, test } from "vitest";
import { parseHash } from "../../src/binary-cache/hash.ts";
import { parseNarInfo } from "../../src/binary-cache/narinfo.ts";
import { ExpectedError } from "../../src/formats/errors.ts";
import { toNix32 } from "../../src/nix/store-path.ts";
import { holds } from "../support/property.ts";

const name = (letter) => `${letter.repeat(32)}-thing`;
const sample = `StorePath: /nix/store/${name("a")}
URL: nar/x.nar.xz?hash=1
NarHash: sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=
NarSize: 120
References: ${name("b")} ${name("a")}
Deriver: unknown-deriver
System: x86_64-linux
Sig: one:AA==
Sig: two:BB==
`;

test("keeps every field, and applies Nix's defaults", () => {
  const info = parseNarInfo(sample);
  expect(info).toMatchObject({
    compression: "bzip2",
    narHash: "sha256:0mdqa9w1p6cmli6976v4wi0sw9r4p5prkj7lzfd1877wk11c9c73",
    references: [`/nix/store/${name("b")}`, `/nix/store/${name("a")}`],
    deriver: undefined,
    signatures: ["one:AA==", "two:BB=="],
  });
  expect(info.fields.map(([key, value]) => `${key}: ${value}\n`).join("")).toBe(sample);
});

test.each([
  ["NarSize: 120", "NarSize: 0", "it has no NarSize"],
  ["sha256-47", "sha256-", "its NarHash is not valid"],
  [name("b"), "../../etc", "its References is not valid"],
  ["System", "References", "References twice"],
  ["BB==\n", "B", "middle of a line"],
])("refuses %j changed to %j", (from, to, message) => {
  expect(() => parseNarInfo(sample.replace(from, to))).toThrow(message);
});

test("any damage gives a result or a plain error", () => {
  holds(fc.nat(sample.length), fc.nat(20), fc.string(), (at, length, text) => {
    try {
      expect(parseNarInfo(sample.slice(0, at) + text + sample.slice(at + length)).narSize).toBeGreaterThan(0);
    } catch (error) {
      expect(error).toBeInstanceOf(ExpectedError);
    }
  });
});

test("a hash is the same in every base", () => {
  holds(fc.uint8Array({ minLength: 32, maxLength: 32 }), (bytes) => {
    const digest = Buffer.from(bytes);
    for (const digits of [toNix32(digest), digest.toString("hex"), digest.toString("base64")])
      expect(parseHash(`sha256:${digits}`)).toEqual({ algorithm: "sha256", digest });
  });
});
