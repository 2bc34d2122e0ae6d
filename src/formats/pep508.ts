export interface Requirement {
  name: string;
  extras: string[];
  marker?: string;
}

/** Marker variables. One that is absent makes its comparisons undecided. */
export type MarkerEnvironment = Record<string, string | undefined>;

export function normalizeName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, "-");
}

export function parseRequirement(line: string): Requirement | undefined {
  const match = /^\s*([A-Za-z0-9][\w.-]*)\s*(?:\[([^\]]*)\]\s*)?(?:[(<>=!~@][^;]*)?(?:;(.*))?$/s.exec(line);
  if (!match) return undefined;
  const [, name = "", extras = "", marker] = match;
  return {
    name: normalizeName(name),
    extras: extras.match(/[\w.-]+/g)?.map(normalizeName) ?? [],
    ...(marker?.trim() ? { marker: marker.trim() } : {}),
  };
}

const MAX_TOKENS = 500;

/** True, false, or undefined when the marker is malformed or depends on a variable that we lack. */
export function evaluateMarker(marker: string, environment: MarkerEnvironment): boolean | undefined {
  const tokens = marker.match(/"[^"]*"|'[^']*'|not\s+in\b|[\w.]+|[<>=!~]=*|\S/g) ?? [];
  if (tokens.length > MAX_TOKENS) return undefined;
  let next = 0;
  const accept = (token: string) => tokens[next] === token && ++next > 0;
  const operand = (token = "") =>
    /^["']/.test(token) ? token.slice(1, -1) : Object.hasOwn(environment, token) ? environment[token] : undefined;

  function chain(keyword: string, decisive: boolean, part: () => boolean | undefined) {
    const values = [part()];
    while (accept(keyword)) values.push(part());
    return values.includes(decisive) ? decisive : values.includes(undefined) ? undefined : !decisive;
  }
  function disjunction(): boolean | undefined {
    return chain("or", true, () => chain("and", false, comparison));
  }
  function comparison(): boolean | undefined {
    if (accept("(")) {
      const value = disjunction();
      return accept(")") ? value : undefined;
    }
    const [left, operator, right] = [operand(tokens[next++]), tokens[next++], operand(tokens[next++])];
    return left === undefined || right === undefined ? undefined : compare(left, operator ?? "", right);
  }

  const value = disjunction();
  return next === tokens.length ? value : undefined;
}

function compare(left: string, operator: string, right: string): boolean | undefined {
  if (operator === "in") return right.includes(left);
  if (operator.startsWith("not")) return !right.includes(left);
  const isVersion = (text: string) => /^\d+(\.\d+)*$/.test(text);
  if (isVersion(left) !== isVersion(right)) return undefined;
  if (!isVersion(left)) return operator === "==" ? left === right : operator === "!=" ? left !== right : undefined;
  const [a, b] = [left.split(".").map(Number), right.split(".").map(Number)];
  let order = 0;
  for (let i = 0; order === 0 && i < Math.max(a.length, b.length); i++) order = (a[i] ?? 0) - (b[i] ?? 0);
  const outcomes = { "==": order === 0, "!=": order !== 0, "<": order < 0, "<=": order <= 0, ">": order > 0 };
  return new Map(Object.entries({ ...outcomes, ">=": order >= 0 })).get(operator);
}
