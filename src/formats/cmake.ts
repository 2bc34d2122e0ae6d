import { Conditions } from "./platform.ts";

export interface CMakeCommand {
  /** Lower case. */
  name: string;
  args: string[];
  offset: number;
  end: number;
  /** One entry for each enclosing `if`, loop, function or macro. */
  conditions: string[];
}

const TOKEN =
  /#\[(=*)\[[\s\S]*?(?:\]\1\]|$)|#.*|\[(=*)\[[\s\S]*?(?:\]\2\]|$)|"(?:[^"\\]+|\\[\s\S]?)*"?|[()]|[^\s()#"]+/g;
const BLOCKS = /^(end)?(if|foreach|while|function|macro)$/;

export function parseCMake(text: string): CMakeCommand[] {
  const commands: CMakeCommand[] = [];
  const conditions = new Conditions();
  let current: CMakeCommand | undefined;
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token.startsWith("#")) continue;
    if (current) current.end = index + token.length;
    // Conditions group with inner parentheses.
    const isInner = token === "(" ? depth > 0 : token === ")" && depth > 1;
    if (isInner && /^(else)?if$/.test(current?.name ?? "")) current?.args.push(token);
    if (token === "(") depth++;
    else if (token === ")") {
      depth = Math.max(0, depth - 1);
      if (depth === 0 && current) track(current, conditions);
      if (depth === 0) current = undefined;
    } else if (depth > 0) current?.args.push(token.startsWith('"') ? token.replace(/^"|"$/g, "") : token);
    else {
      current = {
        name: token.toLowerCase(),
        args: [],
        offset: index,
        end: index + token.length,
        conditions: conditions.snapshot(),
      };
      commands.push(current);
    }
  }
  return commands;
}

function track({ name, args }: CMakeCommand, conditions: Conditions): void {
  const block = BLOCKS.exec(name);
  if (block?.[1]) conditions.leave();
  else if (block) conditions.enter(name === "if" ? args.join(" ") : "");
  else if (name === "elseif") conditions.branch(args.join(" "));
  else if (name === "else") conditions.branch();
}
