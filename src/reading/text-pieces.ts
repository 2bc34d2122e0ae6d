import type { TextRule } from "../evidence/ecosystem.ts";
import { decodeText, detectEncoding, type Encoding, interpreterOf, isBinary } from "../formats/text.ts";
import { PIECE_BYTES, type PieceReader } from "../tree/file-tree.ts";

const EXCLAMATION_MARK = 33;
/** After a byte-order mark, in UTF-16. */
const LAST_SHEBANG_BYTE = 5;

/** The rules that ask for a file, judging by its path and first bytes. */
export function rulesFor(rules: TextRule[], path: string, head: Buffer): TextRule[] {
  const hasShebang = head.lastIndexOf(EXCLAMATION_MARK, LAST_SHEBANG_BYTE) !== -1 && !isBinary(head);
  const interpreter = hasShebang ? interpreterOf(decodeText(head)) : undefined;
  return rules.filter(
    (rule) => rule.path?.test(path) || (interpreter !== undefined && rule.interpreter?.test(interpreter)),
  );
}

/** Decodes a file and hands it on in whole lines. Nearly every file is one piece. */
export function textReader(onText: (text: string, firstLine: number, isWhole: boolean) => void): PieceReader {
  let encoding: Encoding | undefined;
  let rest = "";
  let line = 1;
  return (piece, isLast) => {
    const isWhole = encoding === undefined && isLast;
    encoding ??= detectEncoding(piece);
    const text = rest + decodeText(piece, encoding);
    const lastBreak = text.lastIndexOf("\n") + 1;
    const end = isLast || text.length - lastBreak > PIECE_BYTES ? text.length : lastBreak;
    rest = text.slice(end);
    onText(text.slice(0, end), line, isWhole);
    if (isLast) return;
    for (let at = text.indexOf("\n"); at !== -1 && at < end; at = text.indexOf("\n", at + 1)) line++;
  };
}
