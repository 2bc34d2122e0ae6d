export interface BuildFailure {
  /** The builder itself gave up. Anything else, such as a time limit or a full disk, says nothing about the recipe. */
  isBuilders: boolean;
  reason: string;
  /** What Nix keeps the log under. */
  drvPath: string;
}

const BUILDER_GAVE_UP = /failed with exit code|failed to produce output|is not allowed to refer to/;
const MACHINE_GAVE_UP = /lack of free disk space|No space left on device|exit code 137\b|Killed signal terminated/;
const FAILED_IN_TURN = /^build of (resolved|.* failed$)|\d+ dependenc\w+ (of derivation|failed)/m;
const LOG_LINE = /^\s*(>|[Ll]ast \d+ log lines)/;
const DRV = /'(\/[^'\s]+\.drv)[^'\s]*'/;

/** Reads what Nix says while it builds, in the wordings of 2.8 to 2.34. */
export class BuildFailures {
  private readonly errors: string[][] = [];
  private readonly remote = new Set<string>();
  /** A derivation with content-addressed inputs is built under another path, once theirs are known. */
  private readonly resolved = new Map<string, string>();
  private isInError = false;

  /** Returns the derivation if the line announces its build. */
  read(line: string): string | undefined {
    const [, started, machine] = /^building '([^']+\.drv)'( on ')?/.exec(line) ?? [];
    if (started && machine) this.remote.add(started);
    const [, from, to] = /^resolved derivation: '([^']+)' -> '([^']+)'/.exec(line) ?? [];
    if (from && to) this.resolved.set(from, to);
    if (line.startsWith("error:")) {
      this.errors.push([line.slice("error:".length)]);
      this.isInError = true;
    } else if (/^\s|^note:|^$/.test(line) && this.isInError) this.errors.at(-1)?.push(line);
    else this.isInError = false;
    return started;
  }

  /** Undefined when nothing names the derivation, or it failed only because an input did. */
  of(requested: string): BuildFailure | undefined {
    const drvPath = this.resolved.get(requested) ?? requested;
    // The first error is the cause: a remote one is followed by the build hook's exit code, whatever went wrong.
    const error = this.causes().find(({ reason }) => DRV.exec(reason)?.[1] === drvPath);
    if (!error) return undefined;
    const isHooksOwn = this.remote.has(drvPath) && !/^build of '[^']+' on '/.test(error.reason);
    if (isHooksOwn && BUILDER_GAVE_UP.test(error.reason)) {
      return { isBuilders: false, reason: "the remote builder failed without building it", drvPath };
    }
    return {
      isBuilders: BUILDER_GAVE_UP.test(error.reason) && !MACHINE_GAVE_UP.test(error.whole),
      reason: error.reason,
      drvPath,
    };
  }

  /** For a build that failed without being named. */
  firstCause(): string {
    return this.causes()[0]?.reason ?? "Nix failed without a message";
  }

  private causes() {
    return this.errors.flatMap((lines) => {
      const own = lines.filter((line) => !LOG_LINE.test(line)).map((line) => line.trim());
      const [reason = ""] = own
        .join(" ")
        .trim()
        .split(/;? *(?:Output paths:|For full logs)/);
      return FAILED_IN_TURN.test(reason) ? [] : [{ reason, whole: lines.join("\n") }];
    });
  }
}
