import type { Document } from "../../evidence/document.ts";
import type { Strength } from "../../evidence/model.ts";
import { blank, withoutHashComments } from "../../formats/text.ts";

const POD = /^=[a-z]\w*\b[\s\S]*?(?:^=cut\b.*|(?![\s\S]))/gm;
const LOADS = /\b(?:use|require|no)\s+([A-Za-z]\w*(?:::\w+)*)/g;
/** Pragmas and functions that take the names of modules. */
const LOADS_LIST =
  /\b(?:use\s+(?:base|parent|if|aliased|ok|autouse|Test::(?:Requires|Needs))|extends|with|(?:use|require)_(?:ok|module)|load_class)\b([^;]{1,300});/g;
/** A module that is loaded by a computed name. */
const COMPUTES_MODULE =
  /\b(?:require|use)\b[\s("'{]*(?:[\w:/]*[$@%]|["']\s*\.|\w+\s*\()|\b(?:(?:use|require)_(?:module|package\w*)|\w*load\w*(?:class|module|plugin|component)\w*|ensure_class_loaded|Pluggable|Module::(?:Load|Find)\w*|UNIVERSAL::require)\b|->require\b/i;
/** Names that Perl or a module makes out of a shorter word: DBI's drivers, and I/O layers (perldoc PerlIO). */
const SHORTHANDS: [RegExp, string][] = [
  [/\bdbi:(\w+)[:(]/gi, "DBD::"],
  [/(?<![\w:]):via\((\w+)/g, "PerlIO::via::"],
  [/(?:["'<>][\s+]*|:(?:raw|unix|bytes)):(\w+)/g, "PerlIO::"],
];

export const codeOf = (text: string) => withoutHashComments(blank(text, POD));
export const computesModule = (code: string) => COMPUTES_MODULE.test(code);

/** The name under which Perl's own library offers a module. It is kept out of the search for names. */
export const inCore = (name: string) => `perl:${name}`;

export function needModule(document: Document, name: string, offset: number, strength: Strength): void {
  document.need("perlModule", name, offset, strength, "loads");
  document.need("module", inCore(name), offset, strength, "loads", { subject: name });
}

/** `code` is the document's text without comments and POD. */
export function readLoads(document: Document, code: string, strength: Strength): void {
  for (const { 1: name = "", index } of code.matchAll(LOADS)) needModule(document, name, index, strength);
  for (const { 1: list = "", index } of code.matchAll(LOADS_LIST))
    for (const name of list.match(/\w+(?:::\w+)*/g) ?? []) needModule(document, name, index, strength);
  for (const [pattern, namespace] of SHORTHANDS) {
    for (const { 1: name = "", index } of code.matchAll(pattern))
      document.need("perlModule", namespace + name, index, strength, "loads");
  }
  // "Some::Namespace::$name", and search_path => "Some::Namespace"
  const namespaces =
    /(?<![\w:])([A-Z]\w*(?:::\w+)*)::(?=[$"'%@])|\b(?:search_path|find(?:sub|all)mod|useall)\W+([\w:]+)/g;
  for (const { 1: prefix, 2: searched = "", index } of code.matchAll(namespaces)) {
    const name = prefix ?? searched;
    document.need("plugin", pluginOf(name), index, "possible", "mayLoadAny", { subject: `module under ${name}` });
  }
}

export const pluginOf = (namespace: string) => `perl:${namespace}`;

/** `A` and `A::B` for `A::B::C`. */
export function ancestorsOf(name: string): string[] {
  return Array.from(name.matchAll(/::/g), ({ index }) => name.slice(0, index));
}
