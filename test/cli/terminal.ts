import { cliPath, run } from "../support/cli.ts";

/** All that the tool writes to a real terminal. */
export async function onTerminal(args, options = {}) {
  const spawner = "import pty, sys; pty.spawn(sys.argv[1:])";
  const env = { ...process.env, TERM: "xterm", NO_COLOR: "1", FORCE_COLOR: undefined };
  return (await run("python3", ["-c", spawner, process.execPath, cliPath, ...args], { env, ...options })).stdout;
}
