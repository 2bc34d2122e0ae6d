const PLATFORMS: [name: string, identifier: RegExp][] = [
  ["Windows", /^_*(win(32|64|dows)|msc_ver|msvc|mingw(32|64)?|cygwin)_*$/i],
  ["macOS", /^_*(apple|darwin|macos(x)?|osx|target_os_mac|ios)_*$/i],
  ["Linux", /^_*linux_*$/i],
  ["BSD", /^_*(free|open|net|dragonfly)bsd_*$|^__DragonFly__$/i],
  ["Solaris", /^_*(sunos|solaris|illumos)_*$|^__sun_*$/i],
  ["Android", /^_*android_*$/i],
  ["Haiku", /^_*haiku_*$/i],
  ["WebAssembly", /^_*(emscripten|wasi|wasm32)_*$/i],
];
const ANY_PLATFORM = new RegExp(PLATFORMS.map(([, { source }]) => source).join("|"), "i");

/** The platform that an identifier such as `_WIN32`, `APPLE` or `darwin` stands for. */
export function platformNamed(identifier: string): string | undefined {
  return ANY_PLATFORM.test(identifier) ? PLATFORMS.find(([, pattern]) => pattern.test(identifier))?.[0] : undefined;
}

/** The platform of a Nix system such as `aarch64-darwin`. */
export function platformOfSystem(system: string): string | undefined {
  return system.split("-").map(platformNamed).findLast(Boolean);
}

/**
 * The platforms that a condition is limited to, when ours is not among them. It errs towards "applies here": any
 * negation, or an alternative that names no platform, gives undefined.
 */
export function foreignPlatforms(condition: string, ours: string | undefined): string | undefined {
  if (ours === undefined || /!|\bnot\b/i.test(condition)) return undefined;
  const alternatives = condition
    .split(/\|\||\bor\b/i)
    .map((alternative) => (alternative.match(/\w+/g) ?? []).flatMap((word) => platformNamed(word) ?? []));
  if (alternatives.some((names) => names.length === 0 || names.includes(ours))) return undefined;
  return [...new Set(alternatives.flat())].join(" or ");
}

/** Tracks nested `if`s while a file is read from top to bottom. */
export class Conditions {
  private readonly open: string[] = [];

  get depth(): number {
    return this.open.length;
  }

  enter(condition: string): void {
    this.open.push(condition);
  }

  /** An `else` has no condition of its own. */
  branch(condition = ""): void {
    this.open.splice(-1, 1, condition);
  }

  leave(): void {
    this.open.pop();
  }

  snapshot(): string[] {
    return this.open.slice(0, 32);
  }
}
