export const input = (name, verdict, more = {}) => ({
  name,
  drvPath: `/nix/store/${name}.drv`,
  output: "out",
  path: `/nix/store/${name}`,
  list: "buildInputs",
  verdict,
  usedOutputs: [],
  evidence: [{ kind: "header", place: "src/main.c:3", detail: `includes <${name}.h>` }],
  ...more,
});
export const result = (name, inputs, more = {}) => ({ drvPath: `/nix/store/${name}.drv`, name, inputs, ...more });
export const saves = (bytes, derivations = 0, rebuilds = 0) => ({ saves: { bytes, derivations, rebuilds } });

/** As in a large run: the packages can be read again, but are no array. */
export const reportOf = (packages, errors = []) => ({
  packages: { [Symbol.iterator]: () => packages.values() },
  errors,
});

/** Every optional field, both present and absent. */
export const sample = reportOf(
  [
    result("bare", [input("zlib", "unused"), input("gtk", "doubtful")]),
    result("broken", [input("zlib", "unknown")], { error: "its build failed" }),
    result("clean", [input("zlib", "used")], { maintainers: ["ann"] }),
    result(
      "editor",
      [
        input("ncurses", "used"),
        input("pcre", "unused", saves(1024)),
        input("acl", "unused", {
          ...saves(3 * 2 ** 20, 2, 1),
          advice: "Remove it from buildInputs.",
          position: { file: "my pkgs/editor.nix", line: 12, column: 5 },
        }),
        input("gpm", "unused", { ...saves(2 ** 30), suppressed: { by: "config", reason: "loaded by a plugin" } }),
      ],
      {
        version: "9.1",
        attribute: { installable: ".#editor" },
        position: { file: "my pkgs/editor.nix", line: 4, column: 3 },
        maintainers: ["ann", "Bo"],
      },
    ),
    result("hooked", [input("setup-hook", "unknown")]),
    result("viewer", [input("editor", "carrier", saves(2 ** 24))], {
      attribute: { installable: "viewer", file: "default.nix" },
      maintainers: ["anna"],
    }),
  ],
  [{ target: ".#typo", message: "no such attribute" }],
);
