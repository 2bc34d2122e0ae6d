const store = "/nix/store/00000000000000000000000000000000";

export const input = (name, verdict, more = {}) => ({
  name,
  drvPath: `${store}-${name}.drv`,
  output: "out",
  path: `${store}-${name}`,
  list: "buildInputs",
  verdict,
  usedOutputs: [],
  evidence: [{ kind: "header", place: "src/x.c:3", detail: `includes ${name}.h` }],
  ...more,
});

export const result = (name, inputs, more = {}) => ({ drvPath: `${store}-${name}.drv`, name, inputs, ...more });

export const reportText = (packages, more = {}) =>
  JSON.stringify({ schemaVersion: 1, packages, errors: [], ...more }, null, 2);

const utf16 = (text) => Buffer.from(text, "utf16le");

/** The ways in which editors and shells save a file. */
export const SAVED = {
  "a byte-order mark": (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "UTF-16": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "UTF-16 without a mark": utf16,
  "big-endian UTF-16": (text) => utf16(`\ufeff${text}`).swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
};
