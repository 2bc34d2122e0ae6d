import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Guard, Kind } from "../../evidence/model.ts";
import type { MesonCall } from "../../formats/meson.ts";
import { moduleNames, parsePkgConfig } from "../../formats/pkg-config.ts";
import { words } from "../../formats/text.ts";
import { recipeHolds } from "../../nix/derivation.ts";
import { nameOf } from "../../nix/store-path.ts";

/**
 * What Meson asks the compiler for when pkg-config gives no answer, on every platform: `ZlibSystemDependency` in
 * mesonbuild/dependencies/dev.py, and `OpensslSystemDependency` in misc.py.
 */
const LOOKUPS = new Map<string, { header: string; libraries: string[]; requires: string[] }>([
  ["zlib", { header: "zlib.h", libraries: ["z"], requires: [] }],
  ["openssl", { header: "openssl/ssl.h", libraries: ["ssl", "crypto"], requires: ["libssl", "libcrypto"] }],
  ["libssl", { header: "openssl/ssl.h", libraries: ["ssl"], requires: [] }],
  ["libcrypto", { header: "openssl/ssl.h", libraries: ["crypto"], requires: [] }],
]);
/** Before 0.62, it lacks one of them. */
const OLD_MESON = /^meson-0\.([0-5]|6[01])/;
/** The keywords of `dependency()` that mean the same to both ways of finding it. */
const NEUTRAL_KEYWORD = /^(required|version|fallback|allow_fallback|default_options|disabler|not_found_message)$/;
/** Code that can tell how a dependency was found. It errs towards too much: any object's method counts. */
const TELLS_METHOD =
  /(?<!\bmeson)\.\s*(?:get_\w*variable|(?:type_)?name|version)\s*\(|\brequires(?:_private)?'?\s*:|prefer_static/;

/** Tells when a `dependency()` comes out the same without pkg-config. */
export class SystemLookups {
  private readonly scan: Scan;
  private readonly hasLookups: boolean;
  private hasCompiler = false;
  private tellsMethod = false;

  constructor(scan: Scan) {
    this.scan = scan;
    this.hasLookups = [...LOOKUPS.keys()].some((name) => scan.has("pkgConfig", name));
  }

  readBuildFile({ text, isTopLevel }: Document, [first]: MesonCall[]): void {
    if (isTopLevel && first?.name === "project")
      this.hasCompiler = first.strings.slice(1).some((language) => /^(c|cpp)$/.test(language));
    this.tellsMethod ||= this.hasLookups && TELLS_METHOD.test(text);
  }

  /** A generated `.pc` file requires what pkg-config found, and has only the flags of anything else. */
  readInstalledModule(text: string): void {
    const fields = parsePkgConfig(text);
    const required = ["requires", "requires.private"].flatMap((field) => moduleNames(fields.get(field)?.value ?? ""));
    this.tellsMethod ||= required.some((name) => LOOKUPS.has(name));
  }

  /** For the call's need of pkg-config. */
  guardsFor({ strings, keywords }: MesonCall): Guard[] {
    const [name = ""] = strings;
    if (strings.length !== 1 || !LOOKUPS.has(name) || [...keywords.keys()].some((key) => !NEUTRAL_KEYWORD.test(key)))
      return [];
    const isFound = () => this.hasCompiler && !this.tellsMethod && this.hasPlainSetup() && this.isFoundByCompiler(name);
    return [() => (isFound() ? { flag: name, isDefault: false, inVain: "foundAnyway" } : undefined)];
  }

  private hasPlainSetup(): boolean {
    const mesons = this.scan.offers("program", "meson");
    return (
      mesons.length > 0 &&
      !mesons.some(({ provider }) => OLD_MESON.test(nameOf(provider.path))) &&
      !recipeHolds(this.scan.derivation, /prefer[_-]static|pkg[_-]config[_-]path/i)
    );
  }

  /** Whether the compiler's wrapper gives all that the module's `.pc` file does. */
  private isFoundByCompiler(name: string): boolean {
    const lookup = LOOKUPS.get(name);
    const module = this.onlyHostFile("pkgConfig", name);
    if (!lookup || !module) return false;
    const { header, libraries, requires } = lookup;
    const fields = parsePkgConfig(this.scan.store.readText(module) ?? "");
    const fieldOf = (field: string) => fields.get(field)?.value ?? "";
    const isPlainFlag = (flag: string) =>
      /^-I.*\/include\/?$|^-L.*\/lib\/?$/.test(flag) || libraries.some((library) => flag === `-l${library}`);
    return (
      this.onlyHostFile("header", header)?.endsWith(`/include/${header}`) === true &&
      libraries.every((library) => this.linksAlike(library)) &&
      words(`${fieldOf("cflags")} ${fieldOf("libs")}`).every(isPlainFlag) &&
      moduleNames(fieldOf("requires")).every((other) => requires.includes(other) && this.isFoundByCompiler(other))
    );
  }

  /**
   * The compiler's wrapper puts a shared library on the run path. An unpatched Meson strips that of a library from
   * pkg-config, so where the outputs do not refer to it, the two ways may differ.
   */
  private linksAlike(library: string): boolean {
    const files = this.hostFiles("library", library).filter((file) => /\/lib\/[^/]+$/.test(file));
    const isAlike = (file: string) =>
      file.endsWith(".a") || this.scan.references.some((path) => file.startsWith(`${path}/`));
    return files.length > 0 && files.every(isAlike);
  }

  private hostFiles(kind: Kind, name: string): string[] {
    const members = this.scan.inputs.flatMap(({ closure, isText }) => (isText ? [] : closure));
    return this.scan
      .offers(kind, name)
      .filter((offered) => members.some(({ provider, host }) => host === 0 && provider === offered.provider))
      .map(({ offer }) => offer.file);
  }

  /** Of two copies, the compiler may find another than pkg-config does. */
  private onlyHostFile(kind: Kind, name: string): string | undefined {
    const [file, other] = new Set(this.hostFiles(kind, name));
    return other === undefined ? file : undefined;
  }
}
