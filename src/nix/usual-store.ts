import { closeSync, existsSync, openSync, readFileSync, readSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { StoreLocation } from "../tree/store-files.ts";

const MOVES_STORE = /^\s*(store\s*=|!?include\b)/m;

/** As in the manual of nix.conf, with the prefix that a build from source has. */
function settingsFiles({
  NIX_CONF_DIR,
  NIX_USER_CONF_FILES,
  XDG_CONFIG_HOME,
  XDG_CONFIG_DIRS,
  ...env
}: NodeJS.ProcessEnv) {
  const system = NIX_CONF_DIR ? [NIX_CONF_DIR] : ["/etc/nix", "/usr/local/etc/nix"];
  const shared = [XDG_CONFIG_HOME || `${env.HOME}/.config`, ...(XDG_CONFIG_DIRS || "/etc/xdg").split(":")];
  const user = [...shared.map((folder) => join(folder, "nix")), ...(env.NIX_CONFIG_HOME ? [env.NIX_CONFIG_HOME] : [])];
  return [
    ...[...system, ...user].map((folder) => join(folder, "nix.conf")),
    ...(NIX_USER_CONF_FILES?.split(":") ?? []),
  ];
}

function isScript(program: string): boolean {
  const start = Buffer.alloc(2);
  const descriptor = openSync(program, "r");
  readSync(descriptor, start);
  closeSync(descriptor);
  return String(start) === "#!";
}

/**
 * Saves asking Nix where its store is, when no setting and no wrapper around it could have moved it.
 * Any doubt gives undefined.
 */
export function usualStore(env: NodeJS.ProcessEnv): StoreLocation | undefined {
  const storeDir = env.NIX_STORE_DIR ?? "/nix/store";
  const nix = env.PATH?.split(delimiter)
    .map((folder) => join(folder, "nix"))
    .find(existsSync);
  if (!nix || !env.HOME || !existsSync(storeDir) || !["", "daemon"].includes(env.NIX_REMOTE ?? "")) return undefined;
  try {
    const files = settingsFiles(env).filter(existsSync);
    const settings = [env.NIX_CONFIG ?? "", ...files.map((file) => readFileSync(file, "latin1"))];
    return isScript(nix) || settings.some((text) => MOVES_STORE.test(text))
      ? undefined
      : { storeDir, realDir: storeDir };
  } catch {
    return undefined;
  }
}
