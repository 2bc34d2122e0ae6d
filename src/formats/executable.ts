import type { Binary, Bytes } from "./binary.ts";
import { isElf, parseElf } from "./elf.ts";
import { isMachO, parseMachO } from "./mach-o.ts";

/** Undefined for a file that is neither ELF nor Mach-O. Throws for one that is damaged. */
export function parseExecutable(bytes: Bytes): Binary | undefined {
  const head = bytes.read(0, 8);
  if (isElf(head)) return parseElf(bytes);
  return isMachO(head) ? parseMachO(bytes) : undefined;
}
