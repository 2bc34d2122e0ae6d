export interface Requirement {
  name: string;
  extras: string[];
  marker?: string;
}

/** Marker variables. One that is absent makes its comparisons undecided. A version may end in `.*`. */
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
  const variables = new Map(Object.entries(environment));
  const operand = (token = "") => (/^["']/.test(token) ? token.slice(1, -1) : variables.get(token));

  function chain(keyword: string, decisive: boolean, part: () => boolean | undefined) {
    const values = [part()];
    while (accept(keyword)) values.push(part());
    if (values.includes(decisive)) return decisive;
    return values.includes(undefined) ? undefined : !decisive;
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

const ORDERINGS = new Map<string, (order: number) => boolean>([
  ["==", (order) => order === 0],
  ["!=", (order) => order !== 0],
  ["<", (order) => order < 0],
  ["<=", (order) => order <= 0],
  [">", (order) => order > 0],
  [">=", (order) => order >= 0],
]);

/** Missing parts count as zero. Undefined for an operator that is not an ordering. */
export function compareVersions(left: number[], operator: string, right: number[]): boolean | undefined {
  const length = Math.max(left.length, right.length);
  const differences = Array.from({ length }, (_, part) => (left[part] ?? 0) - (right[part] ?? 0));
  return ORDERINGS.get(operator)?.(differences.find(Boolean) ?? 0);
}

/** The lowest and the highest version that `3.11.*` can stand for. */
function boundsOf(text: string): number[][] | undefined {
  if (!/^\d+(\.\d+)*(\.\*)?$/.test(text)) return undefined;
  const parts = text.replace(".*", "").split(".").map(Number);
  return text.endsWith("*") ? [parts, [...parts, Number.MAX_SAFE_INTEGER]] : [parts];
}

function compare(left: string, operator: string, right: string): boolean | undefined {
  if (operator === "in") return right.includes(left);
  if (operator.startsWith("not")) return !right.includes(left);
  const isEquality = operator === "==" || operator === "!=";
  const [lefts, rights] = [boundsOf(left), boundsOf(right)];
  if (!lefts && !rights) return isEquality ? (left === right) === (operator === "==") : undefined;
  if (!lefts || !rights) return undefined;
  // Two ranges may meet between their bounds.
  const test = isEquality && lefts.length + rights.length > 2 ? "<" : operator;
  const outcomes = new Set(lefts.flatMap((a) => rights.map((b) => compareVersions(a, test, b))));
  if (outcomes.size > 1) return undefined;
  return test === operator ? [...outcomes][0] : operator === "!=";
}
