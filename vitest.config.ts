import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { compiledModule, WASM_SUFFIX } from "./scripts/assemblyscript.js";

export default defineConfig({
  // As in the bundle, a Nix file is imported as its text, and AssemblyScript is compiled.
  plugins: [
    { name: "wasm", load: (id) => (id.endsWith(WASM_SUFFIX) ? compiledModule(id.replace(WASM_SUFFIX, "")) : null) },
    { name: "nix", transform: (text, id) => (id.endsWith(".nix") ? `export default ${JSON.stringify(text)}` : null) },
  ],
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/property.ts"],
    // Tests mostly wait for Nix, so no core is kept back for Vitest itself.
    maxWorkers: availableParallelism(),
    testTimeout: 180_000,
    hookTimeout: 300_000,
  },
});
