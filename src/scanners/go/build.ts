import type { Guard, Switch } from "../../evidence/model.ts";
import { isHousekeeping, phasesOf } from "../../evidence/plain-phases.ts";
import { wordSet } from "../../evidence/tables.ts";
import { evaluateConstraint } from "../../formats/go-source.ts";
import { withoutHashComments } from "../../formats/text.ts";
import type { Derivation } from "../../nix/derivation.ts";

/** The tags that the toolchain sets by itself (src/internal/syslist/syslist.go). */
const PLATFORM_TAGS = wordSet(`aix android darwin dragonfly freebsd hurd illumos ios js linux nacl netbsd openbsd plan9
  solaris wasip1 windows zos unix 386 amd64 arm arm64 loong64 mips mipsle mips64 mips64le ppc ppc64 ppc64le riscv riscv64
  s390x sparc64 wasm gc gccgo race msan asan`);
/** The builder's own functions, and the commands of Go that show their settings. */
const PLAIN_COMMAND = /^(getGoDirs|buildGoDir)\b|^go (build|install|test|env|version)\b/;
const GO_GENERATE = /\bgo\b.*\bgenerate\b/;
const NOT_GENERATING: Switch = { flag: "go generate", isDefault: true };

/** How the recipe calls Go (pkgs/build-support/go/module.nix). */
export class GoBuild {
  /** The recipe itself runs `go generate`. */
  readonly generates: boolean;
  /** Something but `go build` and `go test` may run, with settings that the recipe does not show. */
  readonly runsMore: boolean;
  /** Set when the package's own tests call Go. */
  callsGoItself = false;
  private readonly attrs: ReadonlyMap<string, string>;
  /** What the author wrote of them. */
  private readonly phases: string;
  private readonly recipeWords: Set<string>;

  constructor(derivation: Derivation) {
    const { attrs } = derivation;
    const isWritten = (text: string) => !text.includes("buildGoDir()");
    const phases = [...phasesOf(derivation).values()].filter(isWritten);
    this.attrs = attrs;
    this.phases = phases.map(withoutHashComments).join("\n");
    this.recipeWords = new Set([...attrs.values()].filter(isWritten).flatMap((text) => text.match(/[\w.]+/g) ?? []));
    this.generates = GO_GENERATE.test(this.phases);
    const isBuildersOwn = attrs.has("GO111MODULE") && Boolean(attrs.get("buildPhase"));
    this.runsMore = !isBuildersOwn || !phases.every((phase) => isHousekeeping(phase, PLAIN_COMMAND));
  }

  /** Other modules' generators run only where they are named. */
  get generatesInModules(): boolean {
    return /\bgenerate\b.*(vendor|\w\.\w+\/|\ball\b)|\b(cd|pushd|-C) \S*vendor/.test(this.phases);
  }

  readonly generatorGuard: Guard = () => (this.runsMore || this.callsGoItself ? undefined : NOT_GENERATING);

  /** For a file with a build constraint, or a `#cgo` line. */
  guardOf(constraint: string): Guard {
    return () => (this.callsGoItself || this.runsMore ? undefined : this.switchOf(constraint));
  }

  private switchOf(constraint: string): Switch | undefined {
    const isSet = (tag: string) => this.isSet(tag);
    if (evaluateConstraint(constraint, isSet) !== false) return undefined;
    const tags = (constraint.match(/[\w.]+/g) ?? []).filter((tag) => isSet(tag) !== undefined);
    const decides = (tag: string) =>
      evaluateConstraint(constraint, (other) => (other === tag ? undefined : isSet(other))) !== false;
    const tag = tags.find(decides) ?? tags[0] ?? "";
    if (tag === "cgo") return { flag: "CGO_ENABLED=0", isDefault: false };
    return { flag: `tags = [ "${tag}" ]`, isDefault: !isSet(tag) };
  }

  /** A word anywhere in the recipe may end up among the tags. Other platforms are left to the conditions. */
  private isSet(tag: string): boolean | undefined {
    const { attrs } = this;
    if (tag === "cgo")
      return attrs.get("CGO_ENABLED") === "0" && !this.phases.includes("CGO_ENABLED") ? false : undefined;
    if (PLATFORM_TAGS.has(tag) || tag.includes(".")) return undefined;
    const isListed = attrs
      .get("tags")
      ?.split(/[\s,]+/)
      .includes(tag);
    if (isListed && !this.recipeWords.has("tags") && !/\bgo (build|install|test)\b/.test(this.phases)) return true;
    return this.recipeWords.has(tag) ? undefined : false;
  }
}
