import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { CMakeCommand } from "../../formats/cmake.ts";

// By the custom of cmake-developer(7), `pkg_check_modules(PC_Foo QUIET foo)` only gathers hints for a search that
// works without them. pkg-config is then needed where a result is used for more than that.

export const isHintPrefix = (prefix: string) => prefix.startsWith("PC_");

const RESULT = /\$\{PC_|^PkgConfig::PC_/;

/** Whether `find_path` gets its header from an input's `include`, which the hook has put on its path. */
function findsHeaderUnaided(args: string[], scan: Scan): boolean {
  const suffixes = args.includes("PATH_SUFFIXES") ? args.slice(args.indexOf("PATH_SUFFIXES") + 1) : [];
  const folders = ["", ...suffixes.map((suffix) => `${suffix}/`)];
  const offered = args.flatMap((name) => scan.offers("header", name).map(({ offer }) => ({ name, file: offer.file })));
  return (
    offered.length === 0 ||
    offered.some(({ name, file }) => folders.some((folder) => file.endsWith(`/include/${folder}${name}`)))
  );
}

function usesResult({ name, args }: CMakeCommand, scan: Scan): boolean {
  if (!args.some((arg) => RESULT.test(arg)) || name === "message") return false;
  if (name === "find_path") return !findsHeaderUnaided(args, scan);
  return (
    name !== "find_library" || args.includes("NO_DEFAULT_PATH") || args.some((arg) => /PC_\w+_LIBRARIES/.test(arg))
  );
}

/** Reports pkg-config where the result of such a probe counts. */
export function readHintUses(document: Document, commands: CMakeCommand[], scan: Scan): void {
  for (const [at, command] of commands.entries()) {
    const testsResult =
      /^(else)?if$|^find_package_handle/.test(command.name) && command.args.some((arg) => /^PC_\w+_FOUND$/.test(arg));
    const decides = testsResult && !/^(break|pkg_\w+)$/.test(commands[at + 1]?.name ?? "");
    if (decides || usesResult(command, scan))
      document.need("program", "pkg-config", command.offset, "possible", "uses", { subject: "a result of pkg-config" });
  }
}
