/** The bundler compiles an AssemblyScript file to WebAssembly. */
declare module "*.as.ts?wasm" {
  const bytes: Uint8Array;
  export default bytes;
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
