import { forEachChild, parse, type SyntaxNode } from "unbash";

interface Located {
  offset: number;
  /** The function that holds it, or undefined at the top level. */
  within: string | undefined;
  /** The conditions of the enclosing `if`s, as written. */
  guard: string;
}

export interface ShellCommand extends Located {
  name: string;
  /** The name comes from a variable or another command. */
  computed: boolean;
  /** Without their quotes, but with expansions as written. */
  args: string[];
  writesTo: string[];
}

export interface ShellAssignment extends Located {
  name: string;
  value: string;
  /** The command that it is an argument of, such as `export` or `local`. */
  declaration: string | undefined;
}

export interface ShellScript {
  commands: ShellCommand[];
  assignments: ShellAssignment[];
  /** Each function's text. */
  functions: Map<string, string>;
  hasErrors: boolean;
}

/** Flattens a script into what it runs and sets. Nothing is executed. */
export function parseShell(text: string): ShellScript {
  const script: ShellScript = { commands: [], assignments: [], functions: new Map(), hasErrors: false };

  function visit(node: SyntaxNode, within: string | undefined, guard: string): void {
    const here = { offset: node.pos, within, guard };
    if (node.type === "Script" && node.errors?.length) script.hasErrors = true;
    else if (node.type === "Function") {
      script.functions.set(node.name.value, text.slice(node.body.pos, node.body.end));
      visit(node.body, node.name.value, "");
      return;
    } else if (node.type === "If" || node.type === "Elif") {
      const inner = `${guard} ${text.slice(node.clause.pos, node.clause.end)}`;
      forEachChild(node, (child) => visit(child, within, child === node.then ? inner : guard));
      return;
    } else if (node.type === "ParameterExpansion" && node.operation?.type === "Default") {
      const { operator, operand } = node.operation;
      if (operator.endsWith("=")) {
        script.assignments.push({ ...here, name: node.parameter, value: operand.value, declaration: undefined });
      }
    } else if (node.type === "Command") {
      const declaration = node.name?.value;
      // `VAR=x command` sets nothing that lasts.
      for (const part of node.name ? node.suffix : node.prefix) {
        if (part.type !== "Assignment") continue;
        const { value } = part;
        const written = value.type === "Word" ? value.value : value.elements.map((word) => word.value).join(" ");
        script.assignments.push({ ...here, name: part.name, value: written, declaration });
      }
      if (node.name) {
        script.commands.push({
          ...here,
          name: node.name.value,
          computed: /[$`]/.test(node.name.value.slice(node.name.value.lastIndexOf("/") + 1)),
          args: node.args.map((argument) => (argument.type === "Word" ? argument.value : argument.text)),
          writesTo: node.redirects.flatMap((redirect) =>
            redirect.type === "Redirect" && /^&?>[>|]?$/.test(redirect.operator) && redirect.target
              ? [redirect.target.value]
              : [],
          ),
        });
      }
    }
    forEachChild(node, (child) => visit(child, within, guard));
  }

  visit(parse(text), undefined, "");
  return script;
}

export const SHELL_BUILTINS = new Set(
  `. : [ alias bg break builtin caller cd command compgen complete continue declare dirs disown echo eval exec exit
  export false fg getopts hash jobs kill let local mapfile popd printf pushd pwd read readarray readonly return set
  shift shopt source test times trap true type typeset ulimit umask unalias unset wait`.split(/\s+/),
);
