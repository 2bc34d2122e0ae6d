import type { ChildProcess } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { ExpectedError } from "../formats/errors.ts";
import type { StoreLocation } from "../tree/store-files.ts";
import { type NixFlags, sortFlags } from "./flags.ts";
import { type NixResult, nixError, runNix } from "./run.ts";

const FEATURES = ["--extra-experimental-features", "nix-command flakes"];

/** The user's Nix, with the user's flags. */
export class Nix {
  private readonly flags: NixFlags;
  private shownSettings: Promise<Map<string, string>> | undefined;

  constructor(userFlags: string[]) {
    this.flags = sortFlags(userFlags);
  }

  /** A `nix` command that evaluates. `installables` come after `--`, so that none is taken for a flag. */
  evaluate(
    command: string[],
    installables: string[],
    onLine?: (line: string) => void,
    onSpawn?: (child: ChildProcess) => void,
  ): Promise<NixResult> {
    return runNix("nix", [...command, ...this.flags.evaluation, ...FEATURES, "--", ...installables], onLine, onSpawn);
  }

  /** A `nix` command that does not evaluate. */
  query(args: string[]): Promise<NixResult> {
    const settings = this.flags.settings.filter((flag) => !/^-[kKQ]$|^--no-(build-output|gc-warning)$/.test(flag));
    return runNix("nix", [...args, ...settings, ...FEATURES]);
  }

  store(args: string[], onLine?: (line: string) => void): Promise<NixResult> {
    return runNix("nix-store", [...this.flags.settings, ...args], onLine);
  }

  /** The settings in force. Nix is asked, as flags, the environment and three configuration files all have a say. */
  settings(): Promise<ReadonlyMap<string, string>> {
    this.shownSettings ??= this.showSettings();
    return this.shownSettings;
  }

  async locateStore(): Promise<StoreLocation> {
    return locationOf((await this.settings()).get("store") ?? "auto");
  }

  private async showSettings(): Promise<Map<string, string>> {
    let shown = await this.query(["show-config"]);
    if (!shown.ok && shown.stderr.includes("show-config")) shown = await this.query(["config", "show"]);
    if (!shown.ok) throw new ExpectedError(nixError(shown.stderr));
    return new Map(Array.from(shown.stdout.matchAll(/^(\S+) = (.*)$/gm), ([, name = "", value = ""]) => [name, value]));
  }
}

function locationOf(uri: string): StoreLocation {
  const [base = "", query] = uri.split("?", 2);
  const parameters = new URLSearchParams(query?.replaceAll("+", "%2B"));
  const storeDir = parameters.get("store") ?? process.env.NIX_STORE_DIR ?? "/nix/store";
  const folder = /^\.{0,2}\//.test(base) ? base : decodeURIComponent(/^local:\/\/(.+)/.exec(base)?.[1] ?? "");
  if (!folder && !/^(auto|daemon|local|local-overlay|unix|)(:|$)/.test(base)) {
    throw new ExpectedError(
      `the files of the store ${uri} are not on this machine. Use --builders to build elsewhere.`,
    );
  }
  const root = parameters.get("root") || folder || (base === "auto" && !existsSync(storeDir) && personalRoot());
  return { storeDir, realDir: parameters.get("real") ?? (root ? resolve(root, "nix/store") : storeDir) };
}

/** Where Nix keeps its store for a user who cannot create /nix. */
function personalRoot(): string | undefined {
  if (process.getuid?.() === 0 || process.env.NIX_STORE_DIR) return undefined;
  return join(process.env.XDG_DATA_HOME ?? join(homedir(), ".local/share"), "nix/root");
}
