import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Ajv } from "ajv";
import { beforeAll, describe, expect, it } from "vitest";
import schema from "../../schema/extract.schema.json" with { type: "json" };
import { chooseCaches } from "../../src/extract/nar-info.ts";
import { serve } from "../binary-cache/server.ts";
import { nix, scratch } from "../support/cli.ts";
import { extract, setOf } from "./support.ts";

describe("extract --include-nar-info", () => {
  const cache = scratch();
  const folder = setOf(`let here = name: attrs: drv name ({ system = builtins.currentSystem; } // attrs); in rec {
    library = here "library" { args = [ "-c" "echo > $out" ]; };
    app = here "app" { inherit library; args = [ "-c" "echo $library > $out" ]; };
    unbuilt = leaf "unbuilt";
  }`);
  beforeAll(async () => {
    const app = await nix("nix-build", "--no-out-link", folder, "-A", "app");
    await nix("nix", "--extra-experimental-features", "nix-command", "copy", "--to", `file://${cache}`, app);
  });

  it("adds what the first cache with the output says", async () => {
    const empty = await serve(cache, ({ name }) => (name.endsWith(".narinfo") ? null : undefined));
    const { status, at } = await extract("--file", folder, "-n", "-b", empty.url, "-b", `file://${cache}`);
    const { nar_info: info, output_path: path, derivation_path: drvPath } = at("app");
    expect(status).toBe(0);
    expect(empty.asked.filter((name) => name.endsWith(".narinfo"))).toHaveLength(3);
    expect(info).toMatchObject({
      store_path: path,
      nar_size: Number(await nix("nix-store", "--query", "--size", path)),
      nar_hash: await nix("nix-store", "--query", "--hash", path),
      file_size: readFileSync(join(cache, info.url)).length,
      deriver: basename(drvPath),
      references: [basename(at("library").output_path)],
      sig: null,
    });
    expect(new Ajv({ allowUnionTypes: true }).validate(schema, at("app"))).toBe(true);
    expect(at("library").nar_info.references).toBeNull();
    expect(at("unbuilt").nar_info).toBeNull();
  });

  it("tells a cache that fails from one that lacks the output", async () => {
    const { url } = await serve(cache, ({ bytes }) => (/^StorePath: .*-app$/m.test(bytes) ? "<html>\n" : undefined));
    const { status, failures, at } = await extract("--file", folder, "-n", "-b", url);
    expect(status).toBe(2);
    expect(failures).toEqual({ app: expect.stringContaining(".narinfo") });
    expect(at("app").nar_info).toBeNull();
    expect(at("library").nar_info).not.toBeNull();
  });

  it("chooses the substituters that it can read, unless caches are named", () => {
    expect(chooseCaches(undefined, "ssh://a file:///b daemon")).toEqual(["file:///b"]);
    expect(chooseCaches(["file:///c"], "file:///b")).toEqual(["file:///c"]);
    expect(() => chooseCaches(undefined, "")).toThrow("--binary-caches");
  });
});
