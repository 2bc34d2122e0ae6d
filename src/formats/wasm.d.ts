/** The bundler compiles an AssemblyScript file to WebAssembly. */
declare module "*.as.ts?wasm" {
  export const bytes: Uint8Array;
  /** The exports of a translation, which is several times slower. It trusts each load's stated alignment. */
  export function startInJavaScript(): unknown;
}

/** As much as we use. TypeScript has these types only among a browser's. */
declare namespace WebAssembly {
  class Module {
    constructor(bytes: Uint8Array);
  }
  class Instance {
    constructor(module: Module);
    readonly exports: unknown;
  }
}
