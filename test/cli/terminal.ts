import { cliPath, run } from "../support/cli.ts";

/** All that a command writes to a real terminal. `env` adds to this process's own. */
export async function runOnTerminal(command, { env: more = {}, ...options } = {}) {
  const spawner = "import pty, sys; pty.spawn(sys.argv[1:])";
  const env = { ...process.env, TERM: "xterm", NO_COLOR: "1", FORCE_COLOR: undefined, ...more };
  return (await run("python3", ["-c", spawner, ...command], { env, ...options })).stdout;
}

export const onTerminal = (args, options = {}) => runOnTerminal([process.execPath, cliPath, ...args], options);
