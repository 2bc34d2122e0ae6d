/** What a place can do with a name, and the words for it. `%` stands for the need's subject. */
export const ACTS = {
  // In sources and installed code
  names: "names %",
  /** The subject is the construct as it is written, such as `find_package(ZLIB)`. */
  states: "%",
  includes: "includes %",
  mayInclude: "may include %",
  runs: "runs %",
  mayRun: "may run %",
  choosesTool: "chooses the tool %",
  namesProgram: "names the program %",
  computesProgram: "computes a name that starts with %",
  shebang: "starts with #! %",
  calls: "calls %",
  links: "links with -l%",
  asksPkgConfig: "asks pkg-config for %",
  readsPkgConfigVariable: "reads a variable of %.pc",
  requires: "requires %",
  privatelyRequires: "privately requires %",
  probes: "probes for %",
  looksFor: "looks for %",
  fallsBackOn: "falls back on %",
  imports: "imports %",
  loads: "loads %",
  mayLoad: "may load %",
  loadsPlugins: "loads every plugin that it finds, and this one may act unasked",
  takesFixture: "takes the fixture %",
  marksTest: "uses the marker %",
  passesOption: "passes the option %",
  implementsHook: "implements the hook %",
  hasCoroutine: "has a coroutine, which the plugin may run unasked",
  mayLoadAsPlugin: "may load it as a plugin",
  mayStartHelper: "may start %, a helper that bears its name",
  hasString: 'has the string "%"',
  lists: "lists %",
  dependsOn: "depends on %",
  inherits: "inherits %",
  uses: "uses %",
  buildsWith: "builds with %",
  configures: "configures %",
  isFileOfType: "is a .% file",
  isProjectOf: "is a % project",
  belongsTo: "belongs to %",
  findsCatalogs: "finds stylesheets and DTDs through XML catalogs",
  embedsImage: "embeds a .% image, which its plugin reads",
  computesCommand: "computes a command",
  isInvalidShell: "is not valid shell",
  startsUnread: "starts %, which may need the PATH",
  canStartPrograms: "can start other programs",

  // In the outputs' bytes
  linksTo: "%",
  linksIdly: "%, but uses none of its symbols",
  dlopens: "names %, as dlopen does",
  holdsSymbols: "holds %",
  refersTo: "refers to %",
  linksInto: "is a link into %",
  isCopyOf: "is a copy of %",
  comesFromIt: "comes from it",

  // In the derivation
  adds: "adds it",
  isProvidedByShell: "is what the shell provides",
  isPassedOn: "is what the package exists to pass on",
  loopsOver: "goes through all of $%",
  replacesTool: "takes the place of stdenv's %",
  suppliesHelperCompiler: "supplies % for build-time helpers",
  standsInForLibc: "stands in for a part of the C library",
  isOnPathOfUninstalled: "puts it on the PATH of something that is not installed",
  pullsInMembers: "pulls in other members",
  mayUseBeforeReplacing: "may use its files before replacing them",

  // In a setup hook
  setsPhase: "sets %",
  addsStep: "adds a step to %",
  regenerates: "makes % anew, though it is shipped and nothing that it is made from is changed",
  tidies: "tidies % in the outputs",
  unpacks: "unpacks the .% source",
  canUnpack: "can unpack sources",
  addsLinkFlags: "adds % to every link",
  fills: "fills %",
  setsVariable: "sets $%",
  readsVariable: "reads $%",
  mayReadVariable: "may read $%",
  runsWhenLoaded: "runs % as it is loaded",
  actsForConsumers: "acts in the builds of those who use this package",

  // What is found without a name
  isOnSearchPath: "is on %, where a tool of this build can find it",
  isUnnamedData: "is data that a tool or a consumer may find without naming it",
  isLoadedAtRunTime: "can be picked up by % at run time",
  mayBeUsedBy: "holds code that % may use without naming the file",
  runsAtStartOf: "runs whenever % starts",
  loadsItsPlugins: "loads %, which finds its plugins by itself",
  mayLoadAny: "may load any %",
  wrapsUnread: "starts %, which may load whatever the wrapper gathers",
  suppliesByRunPath: "needs %, which autoPatchelf finds on the run path of its libraries",
} as const;

export type Act = keyof typeof ACTS;

/** Why a need counts for less than its act suggests. */
export const CAVEATS = {
  ownCopy: ", but the source has its own %",
  unnamedScript: ", but no build file names this script",
  productShipped: ", but what is made from it is shipped too",
  unaskedTarget: ", but only for targets that nothing asks for",
  hasFallback: ", and may do without its variables",
  outsideSourceRoot: " (outside sourceRoot)",
} as const;

export interface Caveat {
  kind: keyof typeof CAVEATS;
  subject?: string;
}
