import { vi } from "vitest";

/** Imports a module anew, so that its kernel starts in JavaScript. */
export function withoutWebAssembly(load) {
  vi.resetModules();
  vi.stubGlobal("WebAssembly", undefined);
  return load().finally(vi.unstubAllGlobals);
}
