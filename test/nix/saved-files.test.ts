import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, scratch } from "../support/cli.ts";

test.each([
  ["a byte-order mark", "\ufeff{ }", "save the file as plain UTF-8"],
  ["UTF-16", Buffer.from("\ufeff{ }", "utf16le"), "save the file as plain UTF-8"],
  ["a no-break space", "{\n  a =\u00a01; }", "no-break space"],
])("a Nix file with %s is refused with its cause", async (_, content, cause) => {
  const { status, stderr } = await cli(["--file", join(scratch({ "default.nix": content }), "default.nix"), "a"]);
  expect(stderr).toContain(cause);
  expect(status).toBe(2);
});
