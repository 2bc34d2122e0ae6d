import { mapMatches } from "../../formats/text.ts";
import { type DeadBlock, deadBlocks } from "./branches.ts";
import { type Span, withoutProse } from "./source.ts";

const IMPORT =
  /(?:^|[;:]|>>>|\.\.\.)[ \t]*(?:from[ \t]+([\w.]+)[ \t]+c?import[ \t]*(\([^)]{0,2000}\)|[\w \t,.*]+)|c?import[ \t]+([\w \t,.]+))/gm;
const DYNAMIC_IMPORT =
  /(?:\b(?:import_module|__import__|find_spec|importorskip|lazy_import|run_module)\(|\bexecutable,\s*["']-\w*m["'],)\s*["']([\w.]+)/g;
/** A string that is nothing but a name may be handed to an importer, even an everyday word such as `build`. */
const NAME_IN_STRING = /["']([a-z]\w*)(?=(?:[.:]\w+)*["'])/g;
const FOREIGN_LIBRARY = /\b(?:find_library|dlopen|LoadLibrary|CDLL)\(\s*["'](?:lib)?([\w+-]+)/g;
const MAX_REMEMBERED_LENGTH = 16 * 2 ** 20;

export interface Import extends Span {
  modules: string[];
  /** The `a` of `from a import b`. */
  from?: string | undefined;
}

export interface Name {
  name: string;
  offset: number;
}

/** All that a Python file says about what it loads. It depends on the text alone. */
export interface Outline {
  imports: Import[];
  namesInStrings: Name[];
  libraries: Name[];
  /** The docstrings that hold examples. */
  doctests: Span[];
  deadBlocks: DeadBlock[];
}

/** An import by a call has an empty span, as its line may name more. */
export function importsIn(code: string): Import[] {
  const statements = mapMatches(code, IMPORT, ({ 0: whole, 1: from, 2: members, 3: plain, index }) => {
    const names = (members ?? plain ?? "").split(",").flatMap((item) => /[\w.]+/.exec(item) ?? []);
    const modules = from ? names.map((member) => `${from}.${member}`) : names;
    return { start: index, end: index + whole.length, from, modules: from && names.length === 0 ? [from] : modules };
  });
  const calls = namesOf(code, DYNAMIC_IMPORT).map(({ name, offset }) => ({
    start: offset,
    end: offset,
    modules: [name],
  }));
  return [...statements, ...calls];
}

function namesOf(code: string, pattern: RegExp): Name[] {
  return mapMatches(code, pattern, ({ 1: name = "", index }) => ({ name, offset: index }));
}

/** Most files come by twice: in the source, and installed. */
export class Outlines {
  private readonly minor: number | undefined;
  private readonly known = new Map<string, Outline>();
  private rememberedLength = 0;

  constructor(minor: number | undefined) {
    this.minor = minor;
  }

  of(text: string): Outline {
    const known = this.known.get(text);
    if (known) return known;
    const { code, docstrings } = withoutProse(text);
    const outline = {
      imports: importsIn(code.replaceAll("\\\n", "  ")),
      namesInStrings: namesOf(code, NAME_IN_STRING),
      libraries: namesOf(code, FOREIGN_LIBRARY),
      doctests: docstrings.filter(({ start, end }) => text.slice(start, end).includes(">>>")),
      deadBlocks: deadBlocks(text, this.minor),
    };
    this.rememberedLength += text.length;
    if (this.rememberedLength <= MAX_REMEMBERED_LENGTH) this.known.set(text, outline);
    return outline;
  }
}
