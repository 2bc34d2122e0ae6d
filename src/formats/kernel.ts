/** What an import of `FILE.as.ts?wasm` gives. */
interface Compiled {
  bytes: Uint8Array;
  startInJavaScript(): unknown;
}

/** The exports of an AssemblyScript file: its memory, its constants and its functions. */
export type Kernel<Constant extends string, Functions> = Functions &
  Record<Constant, { value: number }> & { memory: { buffer: ArrayBuffer } };

export function startKernel({ bytes, startInJavaScript }: Compiled): unknown {
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;
  } catch {
    // V8 reserves 10 GiB of addresses for it, which `ulimit -v` may refuse. `--jitless` has no WebAssembly at all.
    return startInJavaScript();
  }
}
