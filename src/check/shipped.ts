import { storeClosures } from "../nix/closure.ts";
import { type Derivation, type Derivations, isFixedOutput } from "../nix/derivation.ts";
import { floatingPaths, type OutputRef, realise } from "../nix/realise.ts";
import type { TargetError } from "../verdicts/results.ts";
import type { Session } from "./prepare.ts";

/**
 * An image is compressed, so it refers to nothing. Its builder gets the closures to pack through
 * `exportReferencesGraph`, and Docker's layers copy their `contents`.
 */
const PACKING_ATTRIBUTES = ["exportReferencesGraph", "contents"];

/** What has a source is a package in its own right, and what it packs shows in its references. */
const isAssembly = (step: Derivation) => !isFixedOutput(step) && !step.attrs.get("src") && !step.attrs.get("srcs");

/** The roots' outputs, and those that the steps which assemble them pack. */
function packedOutputs(derivations: Derivations, roots: string[]): OutputRef[] {
  const packed = roots.flatMap((drvPath) =>
    [...(derivations.find(drvPath)?.outputs.keys() ?? [])].map((output) => ({ drvPath, output })),
  );
  const steps = new Set(roots);
  for (const drvPath of steps) {
    const step = derivations.find(drvPath);
    if (!step || !isAssembly(step)) continue;
    const text = PACKING_ATTRIBUTES.map((name) => step.attrs.get(name) ?? "").join(" ");
    for (const [input, outputs] of step.inputDrvs) {
      steps.add(input);
      for (const output of text.trim() ? outputs : []) {
        const path = derivations.find(input)?.outputs.get(output)?.path;
        if (path && text.includes(path)) packed.push({ drvPath: input, output });
      }
    }
  }
  return packed;
}

/** The roots, and the derivations of all that their outputs need at run time or hold as an image. */
export async function shippedDerivations(
  { nix, derivations, remote }: Session,
  roots: string[],
  { build, onLine }: { build: boolean; onLine(line: string): void },
): Promise<{ drvPaths: string[]; errors: TargetError[] }> {
  const packed = packedOutputs(derivations, roots);
  if (build) await realise(nix, packed, onLine);

  const makers = new Map<string, string>();
  const floating: OutputRef[] = [];
  for (const drvPath of derivations.closure(roots)) {
    for (const [output, { path }] of derivations.find(drvPath)?.outputs ?? []) {
      if (path) makers.set(path, drvPath);
      else floating.push({ drvPath, output });
    }
  }
  const built = new Map<string, string>();
  for (const [{ drvPath, output }, path] of await floatingPaths(nix, floating)) {
    makers.set(path, drvPath);
    built.set(`${drvPath}!${output}`, path);
  }
  const pathOf = ({ drvPath, output }: OutputRef) =>
    derivations.get(drvPath).outputs.get(output)?.path || built.get(`${drvPath}!${output}`);

  const tops = [...new Set(packed.flatMap((output) => pathOf(output) ?? []))];
  const shipped = new Set(remote ? await remote.requisites(tops) : (await storeClosures(nix)(tops)).keys());
  const unbuilt = new Set(
    packed.filter((output) => !shipped.has(pathOf(output) ?? "")).map((output) => output.drvPath),
  );
  return {
    drvPaths: [...new Set([...roots, ...[...shipped].flatMap((path) => makers.get(path) ?? [])])],
    errors: [...unbuilt].map((target) => ({ target, message: "it is not built, so what it ships is not known" })),
  };
}
