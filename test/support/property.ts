import fc from "fast-check";

fc.configureGlobal({ seed: 20261221, numRuns: 200 });

/** Asserts a property whose last argument makes expectations about values from the others. */
export function holds(...args) {
  const check = args.pop();
  fc.assert(fc.property(...args, (...values) => void check(...values)));
}
