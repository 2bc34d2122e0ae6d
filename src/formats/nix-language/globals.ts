import { words } from "../text.ts";

const PLAIN = words(`
  abort baseNameOf break builtins derivation derivationStrict dirOf false fetchGit fetchMercurial fetchTarball
  fetchTree fromTOML import isNull map null placeholder removeAttrs scopedImport throw toString true`);

/** The other builtins, which are in scope with two underscores before their name. */
const PREFIXED = words(`
  add addDrvOutputDependencies addErrorContext all any appendContext attrNames attrValues bitAnd bitOr bitXor
  catAttrs ceil compareVersions concatLists concatMap concatStringsSep convertHash currentSystem currentTime
  deepSeq div elem elemAt fetchClosure fetchurl filter filterSource findFile flakeRefToString floor foldl'
  fromJSON functionArgs genList genericClosure getAttr getContext getEnv getFlake groupBy hasAttr hasContext
  hashFile hashString head intersectAttrs isAttrs isBool isFloat isFunction isInt isList isPath isString
  langVersion length lessThan listToAttrs mapAttrs match mul nixPath nixVersion outputOf parseDrvName
  parseFlakeRef partition path pathExists readDir readFile readFileType replaceStrings seq sort split splitVersion
  storeDir storePath stringLength sub substring tail toFile toJSON toPath toXML trace traceVerbose tryEval typeOf
  unsafeDiscardOutputDependency unsafeDiscardStringContext unsafeGetAttrPos warn zipAttrsWith`);

export const GLOBALS: ReadonlySet<string> = new Set([...PLAIN, ...PREFIXED.map((name) => `__${name}`)]);
