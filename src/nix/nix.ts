import type { ChildProcess } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { ExpectedError } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import type { StoreLocation } from "../tree/store-files.ts";
import { argumentBatches } from "./argument-batches.ts";
import { type NixFlags, sortFlags } from "./flags.ts";
import { type NixResult, nixError, runNix } from "./run.ts";

const FEATURES = ["--extra-experimental-features", "nix-command flakes"];

const NO_BUILDS = ["--max-jobs", "0", "--builders", ""];

/** What Nix says when it is restrained, in the wordings of 2.8 to 2.34. */
const REFUSED_BUILD = /unable to start any build|local builds are disabled|allow-import-from-derivation/i;

export interface NixUse {
  /** False keeps evaluation from building what it imports. */
  build?: boolean;
  /** No `.drv` is read or built, so they may go to the user's `--eval-store`. Otherwise they go where they are needed. */
  onlyEvaluates?: boolean;
}

/** The user's Nix, with the user's flags. */
export class Nix {
  readonly userFlags: readonly string[];
  private readonly flags: NixFlags;
  private readonly mayBuild: boolean;
  /** Where evaluation writes, if not to the store. */
  private readonly drvStore: string | undefined;
  /** Each flake that was evaluated, and its flags once they were needed. */
  private readonly flakes = new Map<string, Promise<string[]> | undefined>();
  private shownSettings: Promise<Map<string, string>> | undefined;

  constructor(userFlags: string[], { build = true, onlyEvaluates = false }: NixUse = {}) {
    this.userFlags = userFlags;
    this.flags = sortFlags(userFlags);
    this.mayBuild = build;
    this.drvStore = onlyEvaluates ? this.flags.evalStore : undefined;
  }

  /** A `nix` command that evaluates. `installables` come after `--`, so that none is taken for a flag. */
  async evaluate(
    command: string[],
    installables: string[],
    onLine?: (line: string) => void,
    onSpawn?: (child: ChildProcess) => void,
  ): Promise<NixResult> {
    if (!command.includes("--file") && !command.includes("--expr")) installables.forEach(this.useFlake, this);
    const restraint = this.mayBuild ? [] : await this.restraint();
    return runNix("nix", this.evaluation(command, restraint, installables), onLine, onSpawn);
  }

  /** The message of an evaluation that failed. */
  errorOf(stderr: string): string {
    const message = nixError(stderr);
    return !this.mayBuild && REFUSED_BUILD.test(message)
      ? "it imports from a derivation, and this run builds nothing"
      : message;
  }

  /** Lets the `nixConfig` of an installable's flake count from now on, as far as the user trusts it. */
  useFlake(installable: string): void {
    const flake = installable.replace(/[#^].*/s, "") || ".";
    if (!this.flakes.has(flake)) this.flakes.set(flake, undefined);
  }

  /** A `nix` command that does not evaluate. `overrides` win over the user's flags. */
  query(args: string[], overrides: string[] = []): Promise<NixResult> {
    const settings = this.flags.settings.filter((flag) => !/^-[kKQ]$|^--no-(build-output|gc-warning)$/.test(flag));
    return runNix("nix", [...args, ...settings, ...overrides, ...FEATURES]);
  }

  async store(args: string[], onLine?: (line: string) => void): Promise<NixResult> {
    const ofFlakes = args.includes("--realise") ? await this.flakeFlags() : [];
    // `--accept-flake-config` is refused without its feature.
    return runNix("nix-store", [...FEATURES, ...this.flags.settings, ...ofFlakes, ...args], onLine);
  }

  /** Those of the `.drv` files that evaluation named and did not write. */
  async unwritten(drvPaths: string[]): Promise<string[]> {
    const store = this.drvStore === undefined ? [] : ["--store", this.drvStore];
    const absent: string[][] = [];
    for (const batch of argumentBatches(drvPaths)) {
      absent.push(words((await this.store([...store, "--check-validity", "--print-invalid", ...batch])).stdout));
    }
    return absent.flat();
  }

  /** Brings the `.drv` files that only the user's `--eval-store` has into the store. Their reader names any that fail. */
  async copyFromEvalStore(drvPaths: string[]): Promise<void> {
    const { evalStore } = this.flags;
    if (evalStore === undefined) return;
    const copy = (paths: string[]) => this.query(["copy", "--derivation", "--from", evalStore, ...paths]);
    for (const batch of argumentBatches(await this.unwritten(drvPaths))) {
      if (!(await copy(batch)).ok && batch.length > 1) for (const drvPath of batch) await copy([drvPath]);
    }
  }

  /** The settings in force. Nix is asked, as flags, the environment and three configuration files all have a say. */
  settings(): Promise<ReadonlyMap<string, string>> {
    this.shownSettings ??= this.showSettings([]);
    return this.shownSettings;
  }

  /** As `settings`, with what the flakes evaluated so far add. */
  async settingsWithFlakes(): Promise<ReadonlyMap<string, string>> {
    const flags = await this.flakeFlags();
    return flags.length === 0 ? this.settings() : this.showSettings(flags);
  }

  async locateStore(): Promise<StoreLocation> {
    return locationOf((await this.settings()).get("store") ?? "auto");
  }

  private evaluation(command: string[], overrides: string[], installables: string[]): string[] {
    const store = this.drvStore === undefined ? [] : ["--eval-store", this.drvStore];
    return [...command, ...this.flags.evaluation, ...store, ...overrides, ...FEATURES, "--", ...installables];
  }

  /** A flake's settings win over flags. Where they would undo `NO_BUILDS`, even a built derivation is not imported. */
  private async restraint(): Promise<string[]> {
    const isUndone = (await this.flakeFlags()).some((word) => /^(max-jobs|(extra-)?builders)$/.test(word));
    return isUndone ? [...NO_BUILDS, "--option", "allow-import-from-derivation", "false"] : NO_BUILDS;
  }

  private async flakeFlags(): Promise<string[]> {
    if (this.flakes.size === 0) return [];
    const { trustedFlakeFlags } = await import("./flake-config.ts");
    const trustsAll = (await this.settings()).get("accept-flake-config") === "true";
    const evaluate = (command: string[], installables: string[]) =>
      runNix("nix", this.evaluation(command, [], installables));
    const flags: string[] = [];
    for (const [flake, known] of this.flakes) {
      const own = known ?? trustedFlakeFlags(evaluate, flake, trustsAll);
      this.flakes.set(flake, own);
      flags.push(...(await own));
    }
    return flags;
  }

  private async showSettings(flags: string[]): Promise<Map<string, string>> {
    let shown = await this.query(["show-config"], flags);
    if (!shown.ok && shown.stderr.includes("show-config")) shown = await this.query(["config", "show"], flags);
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
