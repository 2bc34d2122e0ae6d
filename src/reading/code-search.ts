import { Document, labelOfFile, type NeedSink } from "../evidence/document.ts";
import type { Need, Offer, Provider } from "../evidence/model.ts";
import { once } from "../evidence/tables.ts";
import { detached, isBinary } from "../formats/text.ts";
import { WordFilter } from "../formats/word-filter.ts";
import { HEAD_BYTES } from "../tree/file-tree.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { searchBinary, searchText } from "./mentions.ts";
import { binaryReader, feed, isMedia, linkerWords } from "./search-file.ts";
import { textReader } from "./text-pieces.ts";
import { Vocabulary } from "./vocabulary.ts";

/** A file without any of these starts no program, though another file may read a name from it. */
const CAN_START_PROGRAMS =
  /subprocess|\bos\.(?:system|popen|exec|spawn)|\bwhich\(|\bspawn|child_process|\bexec\w*\(|Command/;
const MAX_ALIKE = 2;

/**
 * Some files of an input that run or load together. What is found in them depends on store paths alone, so a batch
 * keeps it: the mentions of each provider that was asked about, and which words the files hold at all.
 */
export class Code {
  private readonly store: StoreFiles;
  private readonly files: string[];
  private readonly deadCode: Offer["deadCode"];
  private readonly mentions = new WeakMap<Provider, Need[]>();
  private bytes: number | undefined;
  private words: WordFilter | undefined;

  constructor(store: StoreFiles, files: string[], deadCode?: Offer["deadCode"]) {
    this.deadCode = deadCode;
    this.store = store;
    this.files = files;
  }

  /** Throws when a file cannot be read. */
  mentionsOf(providers: Provider[], vocabularyOf: (providers: Provider[]) => Vocabulary): Need[] {
    if (this.files.length === 0) return [];
    const fresh = providers.filter((provider) => !this.mentions.has(provider));
    const likely = fresh.filter((provider) => this.mayName(provider));
    const found = likely.length > 0 ? this.search(vocabularyOf(likely)) : [];
    for (const provider of fresh) {
      this.mentions.set(
        provider,
        found.filter(({ kind, name }) => provider.offersByKind.get(kind)?.has(name)),
      );
    }
    return [...new Set(providers.flatMap((provider) => this.mentions.get(provider) ?? []))];
  }

  private mayName(provider: Provider): boolean {
    const { words } = this;
    if (!words) return true;
    for (const [key, spellings] of new Vocabulary([provider]).entries()) {
      const isProgram = spellings.some(({ offer }) => offer.kind === "program");
      // Only the beginning of a program's name may be written.
      if (words.mayHold(isProgram ? (key.split("_", 1)[0] ?? key) : key)) return true;
    }
    return false;
  }

  private search(vocabulary: Vocabulary): Need[] {
    const found: Need[] = [];
    const counts = new Map<string, number>();
    // A run with one package never asks twice, so the words are gathered in the second search.
    const words = this.bytes !== undefined && !this.words ? new WordFilter(this.bytes) : undefined;
    let bytes = 0;
    for (const file of this.files) {
      bytes += this.searchFile(file, vocabulary, words, (need) => {
        const key = `${need.kind} ${need.name} ${need.act}`;
        const count = counts.get(key) ?? 0;
        counts.set(key, count + 1);
        if (count < MAX_ALIKE) found.push({ ...need, subject: detached(need.subject ?? "") });
      });
    }
    this.bytes = bytes;
    this.words ??= words;
    return found;
  }

  private searchFile(
    file: string,
    vocabulary: Vocabulary,
    words: WordFilter | undefined,
    onNeed: NeedSink["need"],
  ): number {
    return this.store.withBytes(file, (bytes) => {
      const head = bytes.read(0, HEAD_BYTES);
      if (isMedia(head)) return 0;
      const whereabouts = { path: file, label: labelOfFile(file), origin: "input", stage: "build" } as const;
      const documentOf = (text: string, firstLine?: number) => {
        words?.add(text);
        const canStart = once(() => !/\.(py|js)$/.test(file) || CAN_START_PROGRAMS.test(text));
        const need = (found: Need) => {
          const isRun = found.kind === "program" && found.act !== "computesProgram" && canStart();
          onNeed(isRun ? { ...found, act: "mayRun" } : found);
        };
        return new Document(text, { ...whereabouts, firstLine }, { wants: () => true, need });
      };
      const searchPiece = (text: string, firstLine: number) => {
        const document = documentOf(text, firstLine);
        const beforeFirstHit = () => {
          for (const { start, end } of this.deadCode?.(file, text) ?? []) document.explain(start, end);
        };
        searchText(document, vocabulary, { beforeFirstHit });
      };
      const symbols = once(() => linkerWords(bytes));
      feed(
        bytes,
        isBinary(head)
          ? binaryReader((text) => searchBinary(documentOf(text), vocabulary, symbols))
          : textReader(searchPiece),
      );
      return bytes.size;
    });
  }
}
