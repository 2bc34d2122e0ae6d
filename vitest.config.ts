import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/property.ts"],
    testTimeout: 180_000,
    hookTimeout: 300_000,
  },
});
