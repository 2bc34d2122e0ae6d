import { posix } from "node:path";
import type { Naming } from "../evidence/document.ts";
import { ENTRY_FILE, SHOWCASE, TESTS } from "../evidence/layout.ts";
import type { Need, Switch } from "../evidence/model.ts";
import { firstSwitch } from "../evidence/switches.ts";
import { C_FAMILY } from "../evidence/syntax.ts";
import { append } from "../formats/collections.ts";
import { detached } from "../formats/text.ts";
import { Namers } from "./namings.ts";

/** Prose runs only when something takes code out of it. Others run when anything names them or, if unentered, their folder. */
export type Dormancy = "prose" | "unnamed" | "unentered";

/** Why a file does not run. */
type Sleep = Switch | "dormant";

/** Files that are run by their name, and by no wildcard or import. */
const RUN_BY_NAME = /\.(sh|bash|cmake|mk|am)(\.in)?$/;
const COMPILED_UNIT = /\.(c|cc|cpp|cxx|C|m|mm)$/;

function foldersOf(path: string): string[] {
  const folders: string[] = [];
  for (let end = path.indexOf("/"); end !== -1; end = path.indexOf("/", end + 1)) folders.push(path.slice(0, end + 1));
  return folders;
}

/** Every folder has a Makefile, so that name tells nothing. A template is named by what is made from it. */
function namesOf(file: string): string[] {
  const name = posix.basename(file);
  if (ENTRY_FILE.test(name)) return [];
  return name.endsWith(".in") ? [name, name.slice(0, -".in".length)] : [name];
}

const globOf = (file: string) => `*${posix.extname(file) || ".none"}`;

/** Works out which source files this build runs. A file runs unless there is a reason to think otherwise. */
export class Liveness {
  private readonly dormant = new Map<string, Dormancy>();
  private readonly namings = new Map<string, Naming[]>();
  /** What has any such naming. A folder may have thousands that only list it. */
  private readonly named = { enters: new Set<string>(), runs: new Set<string>() };
  private readonly asleep = new Map<string, Sleep>();
  private readonly testsRun: boolean;
  private hasGuards = false;
  readonly namers = new Namers();

  constructor(testsRun: boolean) {
    this.testsRun = testsRun;
  }

  markDormant(path: string, dormancy: Dormancy): void {
    this.dormant.set(path, dormancy);
  }

  isProse(path: string): boolean {
    return this.dormant.get(path) === "prose";
  }

  /** Some branch may be off, so that the files which only such branches name are in question too. */
  expectGuards(): void {
    this.hasGuards = true;
  }

  note(naming: Naming): void {
    if (naming.stage === "test" && !this.testsRun) return;
    const last = this.namings.get(naming.name)?.at(-1);
    if (last && last.file === naming.file && last.how === naming.how && !last.guards) return;
    const name = last?.name ?? detached(naming.name);
    append(this.namings, name, { ...naming, name });
    if (naming.how !== "lists") this.named[naming.how].add(name);
  }

  /**
   * Call once everything is read, with the files that have needs and any further names to answer for. All that might
   * sleep do, until one that runs wakes them.
   */
  settle(files: Iterable<string>, names: string[], isUnentered: (file: string) => boolean): void {
    const involved = new Set(files);
    const sought = new Set<string>();
    // A file that names another may be in question itself.
    for (let fresh = names; ; fresh = []) {
      for (const namings of this.namings.values())
        for (const { file } of namings) if (file !== undefined) involved.add(file);
      for (const file of involved)
        if (!this.dormant.has(file) && isUnentered(file)) this.dormant.set(file, "unentered");
      fresh = [...new Set([...fresh, ...[...involved].flatMap((file) => this.namesInQuestion(file))])].filter(
        (name) => !sought.has(name),
      );
      if (fresh.length === 0) break;
      for (const name of fresh) sought.add(name);
      this.namers.lookFor(fresh);
    }
    for (const file of involved) this.asleep.set(file, "dormant");
    // A file waits for those that name it. Only once all have settled is it woken for lack of a reason to sleep.
    this.wake(true);
    this.wake(false);
  }

  private wake(waitsForNamers: boolean): void {
    for (let hasChanged = true; hasChanged; ) {
      hasChanged = false;
      for (const [file, before] of this.asleep) {
        const sleep = this.sleepOf(file) ?? (waitsForNamers && this.isWaiting(file) ? "dormant" : undefined);
        hasChanged ||= sleep === undefined || (before === "dormant" && sleep !== "dormant");
        if (sleep) this.asleep.set(file, sleep);
        else this.asleep.delete(file);
      }
    }
  }

  private isWaiting(file: string): boolean {
    const names = [...this.enteredFolders(file), ...(RUN_BY_NAME.test(file) ? namesOf(file) : [])];
    return names.some((name) => this.namings.has(name) && !this.isTaken(name));
  }

  isNamed(name: string): boolean {
    return this.hasActive(name, () => true);
  }

  /** Whether a step of the build proper runs a file, though it lies among the tests. */
  isRunByBuild(name: string): boolean {
    return this.hasActive(name, ({ file = "", stage }) => stage === "build" && !TESTS.test(file));
  }

  isNamedOutsideTests(name: string): boolean {
    return this.hasActive(name, ({ file = "" }) => !TESTS.test(file) && !SHOWCASE.test(file));
  }

  /** The need as this build has it, or undefined when nothing runs its file. */
  apply(need: Need): Need | undefined {
    const { file } = need;
    const sleep = file === undefined ? undefined : this.asleep.get(file);
    if (sleep === "dormant") return undefined;
    const off = firstSwitch(need.guards);
    if (off || file === undefined) return { ...need, off };
    // A header may be included from anywhere, and a wildcard may take a compiled file.
    const isUnsure = C_FAMILY.test(file) && !TESTS.test(file) && !SHOWCASE.test(file);
    if (sleep && !isUnsure) return { ...need, off: sleep };
    return {
      ...need,
      likelyOff: sleep ?? (COMPILED_UNIT.test(file) ? this.offEverywhere(posix.basename(file)) : undefined),
    };
  }

  private isActive({ file, guards }: Naming): boolean {
    return (file === undefined || !this.asleep.has(file)) && !firstSwitch(guards);
  }

  /** `isWanted` is asked first, as a guard may take long. */
  private hasActive(name: string, isWanted: (naming: Naming) => boolean): boolean {
    return this.namings.get(name)?.some((naming) => isWanted(naming) && this.isActive(naming)) ?? false;
  }

  private isRun(name: string): boolean {
    return this.named.runs.has(name) && this.hasActive(name, ({ how }) => how === "runs");
  }

  /** A bare word for a folder does not enter it. */
  private isTaken(name: string): boolean {
    return this.hasActive(name, ({ how }) => how !== "lists" || !name.endsWith("/"));
  }

  /** The switch that keeps something out, if only branches that are off name it. */
  private offEverywhere(name: string): Switch | undefined {
    if (this.isTaken(name)) return undefined;
    for (const { file, guards } of this.namings.get(name) ?? []) {
      const sleep = firstSwitch(guards) ?? (file === undefined ? undefined : this.asleep.get(file));
      if (sleep && sleep !== "dormant") return sleep;
    }
    return undefined;
  }

  private enteredFolders(file: string): string[] {
    return foldersOf(file).filter((folder) => this.named.enters.has(folder));
  }

  /** The names whose use would decide whether a file runs. */
  private namesInQuestion(file: string): string[] {
    const dormancy = this.dormant.get(file);
    if (dormancy === "prose") return [...namesOf(file), globOf(file)];
    if (dormancy || (this.hasGuards && this.enteredFolders(file).length > 0))
      return [...namesOf(file), ...foldersOf(file)];
    return this.hasGuards && (RUN_BY_NAME.test(file) || COMPILED_UNIT.test(file)) ? namesOf(file) : [];
  }

  private sleepOf(file: string): Sleep | undefined {
    const dormancy = this.dormant.get(file);
    if (this.namers.isIncomplete) return dormancy === "prose" ? "dormant" : undefined;
    const off = this.enteredFolders(file)
      .map((folder) => this.offEverywhere(folder))
      .find(Boolean);
    if (!dormancy && !off)
      return RUN_BY_NAME.test(file) && !ENTRY_FILE.test(file) ? this.offEverywhere(posix.basename(file)) : undefined;

    if (dormancy === "prose")
      return [...namesOf(file), globOf(file)].some((name) => this.isRun(name)) ? undefined : "dormant";
    const own = foldersOf(file).filter(
      (folder) => folder === `${posix.dirname(file)}/` || TESTS.test(folder) || SHOWCASE.test(folder),
    );
    if (dormancy === "unentered" && !off && own.some((folder) => this.isNamed(folder))) return undefined;
    if (namesOf(file).some((name) => this.isNamed(name)) || foldersOf(file).some((folder) => this.isRun(folder)))
      return undefined;
    return dormancy === "unnamed" ? "dormant" : (off ?? "dormant");
  }
}
