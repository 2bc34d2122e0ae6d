import type { Document } from "../../evidence/document.ts";
import { dig, fieldsOf } from "../../formats/json.ts";

// A prerequisite that no code loads is a doubt: the build only warns of one that is missing (CPAN::Meta::Spec).

/** The keys of META.yml, and of a META.json in the old format, with whether only tests need what they list. */
const PHASES = new Map(
  Object.entries({
    requires: false,
    recommends: false,
    configure_requires: false,
    build_requires: false,
    optional_features: false,
    test_requires: true,
  }),
);

function needListed(document: Document, name: string, offset: number, isForTests: boolean, testsRun: boolean): void {
  if (testsRun || !isForTests)
    document.need("perlModule", name, offset, "possible", "lists", isForTests ? { stage: "test" } : {});
}

/** A file that is no JSON is left to the search for names. */
export function readMetaJson(document: Document, testsRun: boolean): void {
  let meta: unknown;
  try {
    meta = JSON.parse(document.text);
  } catch {
    return;
  }
  if (dig(meta, "prereqs") === undefined) return;
  document.explain();
  const owners = [meta, ...Object.values(fieldsOf(dig(meta, "optional_features")))];
  for (const [phase, relations] of owners.flatMap((owner) => Object.entries(fieldsOf(dig(owner, "prereqs"))))) {
    if (!/^(configure|build|test|runtime)$/.test(phase)) continue;
    const start = Math.max(0, document.text.indexOf(`"${phase}"`));
    const names = ["requires", "recommends", "suggests"].flatMap((key) => Object.keys(fieldsOf(dig(relations, key))));
    for (const name of names)
      needListed(document, name, Math.max(0, document.text.indexOf(`"${name}"`, start)), phase === "test", testsRun);
  }
}

export function readMetaYaml(document: Document, testsRun: boolean): void {
  const sections = [...document.text.matchAll(/^(\w+):.*(?:\n[ \t].*)*/gm)];
  if (sections.length > 0) document.explain();
  for (const { 0: section, 1: key = "", index } of sections) {
    const isForTests = PHASES.get(key);
    if (isForTests === undefined) continue;
    for (const { 1: name = "", index: offset } of section.matchAll(/(?<=[\s{,"'])(\w+(?:::\w+)*)["']?\s*:(?!:)/g))
      needListed(document, name, index + offset, isForTests, testsRun);
  }
}

/** What only the author needs, in a `cpanfile`. */
export function readCpanfile(document: Document): void {
  for (const { 0: block, index } of document.text.matchAll(/\bon\s*\(?\s*["']?develop\b[^{}]*\{[^{}]*\}/g))
    document.explain(index, index + block.length);
}
