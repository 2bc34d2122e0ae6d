import { spaces } from "../formats/text.ts";
import type { Derivation } from "../nix/derivation.ts";

// Trivial builders leave no list in the derivation, only text. These are the shapes of that text.

export type TextList = "runtimeInputs" | "wrapperPath" | "paths" | "libraries" | "replacements" | "text";

export interface TrivialShape {
  /** Pieces of text whose store paths are inputs. A path belongs to the first piece that holds it. */
  pieces: { list: TextList; text: string }[];
  /** Attributes that the builder only copies into the output, so that naming a path there is no use of it. */
  copied: string[];
}

const WRAPPER_PATH = /--(?:(?:prefix|suffix)["'\s\\]+PATH["'\s\\]+:|set["'\s\\]+PATH)["'\s\\]+[^\s"']+/g;
const BIN_FOLDER = /\/[^\s"':]+\/s?bin(?![\w/.-])/g;
const binFolders = (text: string) => text.match(BIN_FOLDER)?.join(" ") ?? "";

export function isSearchPathList(list: string): boolean {
  return list === "runtimeInputs" || list === "wrapperPath";
}

/** Blanks the `PATH` entries that are given to makeWrapper, as they are judged by what the program runs. */
export function withoutWrapperPaths(text: string): string {
  return text.replace(WRAPPER_PATH, (setting) => setting.replace(BIN_FOLDER, spaces));
}

export function isScriptWriter({ attrs }: Derivation): boolean {
  return attrs.has("interpreter") && Boolean(attrs.get("buildCommand")?.includes("$contentPath"));
}

export function trivialShape(derivation: Derivation): TrivialShape {
  const { attrs } = derivation;
  const command = attrs.get("buildCommand") ?? "";
  const wrapped = [...attrs.values()].flatMap((text) => text.match(WRAPPER_PATH) ?? []).join(" ");
  const wrapper = { list: "wrapperPath", text: binFolders(wrapped) } as const;
  const shape = (attribute: string, list: TextList, ...first: TrivialShape["pieces"]): TrivialShape => ({
    pieces: [...first, wrapper, { list, text: attrs.get(attribute) ?? "" }],
    copied: [attribute],
  });

  if (attrs.has("paths") && command.includes("lndir")) return shape("paths", "paths");
  const members = ["pkgs", "chosenOutputs"].find((name) => attrs.has(name));
  if (members && attrs.has("pathsToLink")) return shape(members, "paths");
  if (/substitute "\$src" "\$target"/.test(attrs.get("buildPhase") ?? "")) return shape("buildPhase", "replacements");
  const script = isScriptWriter(derivation) ? "content" : /\$textPath\b.*\$(target|out|n)\b/.test(command) && "text";
  if (script) {
    const exported =
      attrs
        .get(script)
        ?.match(/^\s*export PATH=.*/gm)
        ?.join(" ") ?? "";
    return shape(script, "text", { list: "runtimeInputs", text: binFolders(exported) });
  }
  const isRunCommand = command !== "" && !attrs.get("src");
  return { pieces: isRunCommand ? [wrapper, { list: "text", text: command }] : [wrapper], copied: [] };
}
