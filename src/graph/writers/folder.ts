import { closeSync, mkdirSync, openSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { causeOf } from "../../bindings/nix-file.ts";
import { ExpectedError } from "../../formats/errors.ts";
import { generalInfo } from "../figures.ts";
import type { Graph } from "../graph.ts";
import type { Drawing } from "../neighbourhood.ts";
import { type Look, renderDot } from "./dot.ts";
import { renderNodesCsv, renderNodesJson } from "./tables.ts";
import { renderGexf, renderGraphml } from "./xml.ts";

const WRITE_SIZE = 2 ** 16;

export interface Destination {
  folder: string;
  /** Of the graph files, without a suffix. */
  name: string;
  look: Look;
  /** It is never written over, although nixpkgs-graph's users keep it in the same folder. */
  inputFile: string | undefined;
}

/** Called before the work, which can be long, so that a folder that cannot be made does not waste it. */
export function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new ExpectedError(`cannot make the folder ${folder}: ${causeOf(error)}`);
  }
}

export function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => statSync(path, { throwIfNoEntry: false }));
  return first !== undefined && first.ino === second?.ino && first.dev === second.dev;
}

/** An earlier file stays until the new one is whole. */
function writePieces(folder: string, name: string, pieces: Iterable<string> | Uint8Array): void {
  const temporary = join(folder, `.nix-check-deps-${process.pid}`);
  try {
    const descriptor = openSync(temporary, "wx");
    try {
      let text = "";
      for (const piece of pieces instanceof Uint8Array ? [] : pieces) {
        text += piece;
        if (text.length < WRITE_SIZE) continue;
        writeFileSync(descriptor, text);
        text = "";
      }
      writeFileSync(descriptor, pieces instanceof Uint8Array ? pieces : text);
    } finally {
      closeSync(descriptor);
    }
    renameSync(temporary, join(folder, name));
  } catch (error) {
    rmSync(temporary, { force: true });
    throw new ExpectedError(`cannot write ${join(folder, name)}: ${causeOf(error)}`);
  }
}

export async function writeFolder(graph: Graph, drawing: Drawing, { folder, name, look, inputFile }: Destination) {
  const write = (file: string, pieces: Iterable<string> | Uint8Array) => {
    if (inputFile === undefined || !isSameFile(join(folder, file), inputFile)) writePieces(folder, file, pieces);
  };
  const dot = renderDot(graph, drawing, look);
  write("nodes.json", renderNodesJson(graph));
  write("nodes.csv", renderNodesCsv(graph));
  write(`${name}.gexf`, renderGexf(graph));
  write(`${name}.graphml`, renderGraphml(graph));
  write("general_info.json", [JSON.stringify(generalInfo(graph)), "\n"]);
  write(`${name}.dot`, [dot]);
  const { renderPicture } = await import("./picture.ts");
  const { svg, png } = await renderPicture(dot);
  write(`${name}.svg`, [svg]);
  write(`${name}.png`, png);
}
