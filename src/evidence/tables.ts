export function once<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => {
    result ??= { value: compute() };
    return result.value;
  };
}

export const wordList = (text: string) => text.trim().split(/\s+/);

export const wordSet = (text: string) => new Set(wordList(text));

/** Turns `{ "a b": "c d" }` into a map from each of `a` and `b` to `["c", "d"]`. */
export function table(rows: Record<string, string>): Map<string, string[]> {
  return new Map(
    Object.entries(rows).flatMap(([keys, values]) => wordList(keys).map((key) => [key, wordList(values)])),
  );
}
