import { needsOfText } from "../../evidence/document.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import type { ShellCommand } from "../../formats/shell.ts";
import { withoutHashComments } from "../../formats/text.ts";
import { nameOf } from "../../nix/store-path.ts";
import { analyseHook, type Hook } from "./hook-effects.ts";

/** The toolchain, the C library or stdenv reads these, whatever the source says. */
export const AMBIENT = /^(NIX_|LD_|LC_|XDG_|SSL_|TZ)|FLAGS$|Flags|^(CC|CXX|LD|AR|PATH|HOME|LANG|CI)$|^do(nt)?[A-Z]/;

const hooks = new WeakMap<InputFiles["files"], Hook & { text: string }>();

export const hookOf = ({ files }: InputFiles) => hooks.get(files);

function hookText(input: InputFiles): { file: string; text: string } | undefined {
  const file = input.files.get("nix-support/setup-hook") ?? input.files.get("");
  if (file === undefined) return undefined;
  const sourced = /^[ \t]*(?:source|\.)[ \t]+"?(\/[^\s"$]+)"?[ \t]*$/gm;
  const text = input.store.readText(file) ?? "";
  return { file, text: text.replace(sourced, (line, path: string) => input.store.readText(path) ?? line) };
}

/** The hook itself, its functions, and the variables that it sets. */
export function hookOffers(input: InputFiles): Offer[] {
  const found = hookText(input);
  if (!found) return [];
  const { file, text } = found;
  const hook = analyseHook(text);
  hooks.set(input.files, { ...hook, text });
  const { commands, functions } = hook.script;
  const variables = new Map(
    hook.effects.flatMap((effect) => ("variable" in effect && effect.variable ? [[effect.variable, effect.type]] : [])),
  );

  const runs = (some: ShellCommand[]) =>
    needsOfText(text, file, (document) => {
      for (const { name, offset } of some.filter((command) => !functions.has(command.name))) {
        document.need("program", name, offset, "certain", "runs");
        document.need("function", name, offset, "certain", "calls");
      }
    });
  const reads = (): Need[] =>
    [...new Set(withoutHashComments(text).match(/\b[A-Z][A-Z\d]*_[A-Z\d_]+\b/g))]
      .filter((name) => !variables.has(name))
      .map((name) => ({
        kind: "variable",
        name,
        strength: "possible",
        stage: "build",
        origin: "input",
        place: nameOf(input.path),
        act: "readsVariable",
      }));
  const commandsOf = (start: string) => {
    const reached = new Set([start]);
    for (const name of reached)
      for (const command of commands)
        if (command.within === name && functions.has(command.name)) reached.add(command.name);
    return commands.filter(({ within }) => within !== undefined && reached.has(within));
  };

  return [
    { kind: "hook", name: input.path, file, spellings: [], needs: once(() => [...runs(commands), ...reads()]) },
    ...[...functions.keys()].map((name): Offer => {
      // A plain word such as `die` in a source is that source's own.
      const spellings = /[A-Z_-]/.test(name) ? [name] : [];
      return {
        kind: "function",
        name,
        file,
        spellings,
        usedWhenNamed: true,
        needs: once(() => runs(commandsOf(name))),
      };
    }),
    ...[...variables]
      .filter(([name]) => !AMBIENT.test(name))
      .map(([name, type]): Offer => ({ kind: "variable", name, file, usedWhenNamed: type === "sets", code: () => [] })),
  ];
}
