import type { Document } from "../../evidence/document.ts";
import { Language } from "../../evidence/language.ts";
import type { Strength } from "../../evidence/model.ts";
import { withoutHashComments } from "../../formats/text.ts";

/** Findlib's packages. `a.b` is a part of `a`. */
export const packages = new Language("ocaml");

export const topOf = (library: string) => library.replace(/\..*/, "");

export function needLibrary(document: Document, name: string, offset: number, strength: Strength, field: string): void {
  packages.need(document, topOf(name), offset, strength, "states", { subject: `${field} ${name}` });
}

/** For build files in which any word may be a package. The search passes over everyday words, which name many. */
export function readLooseWords(document: Document): void {
  const code = withoutHashComments(document.text);
  for (const { 1: word = "", index } of code.matchAll(/(?<![\w./$-])([A-Za-z][\w-]*)/g))
    packages.need(document, word.replace(/^pkg_/, ""), index, "possible", "names");
  const options = /(-package|-pkgs?|\bpackage)[ (]+["']?([\w.,-]+)/g;
  for (const { 1: option = "", 2: list = "", index } of code.matchAll(options))
    for (const name of list.split(",")) needLibrary(document, name, index, "likely", option);
}
