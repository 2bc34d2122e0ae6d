import { ExpectedError } from "./errors.ts";
import { type Fields, fieldsOf } from "./json.ts";
import { Scanner } from "./json-stream.ts";
import { asUtf8 } from "./saved-text.ts";

const [OPEN_OBJECT, OPEN_LIST, CLOSE_LIST] = [0x7b, 0x5b, 0x5d];

/** The objects of a JSON list, or of a file with one object after another, as JSON Lines is. One is held at a time. */
export function* jsonRows(chunks: Iterable<Buffer>): Generator<{ row: Fields; line: number }> {
  const scanner = new Scanner(asUtf8(chunks));
  const next = () => {
    if (scanner.peek() !== OPEN_OBJECT) throw scanner.unexpected("a JSON object");
    const { value, line } = scanner.value();
    return { row: fieldsOf(value), line };
  };
  if (scanner.peek() === undefined) throw new ExpectedError("it is empty");
  if (scanner.take(OPEN_LIST)) for (const _item of scanner.entries(CLOSE_LIST)) yield next();
  else while (scanner.peek() !== undefined) yield next();
  if (scanner.peek() !== undefined) throw scanner.unexpected("the end of the file");
}
