import type { PackageScanner, Scan } from "../../evidence/ecosystem.ts";

const DEVELOPERS_MAKEFILE = /^(docs?\/)?Makefile$/;
const RUNS_MAKE = /["'`]g?make\b|\bMAKE\b|\w_make\b|(?:^|[;&|=])\s*g?make\s/m;
/** They take the build and install phases from make (pkgs/development/interpreters/python/hooks). */
const TAKE_PHASES = [/^(pypa|setuptools)-build-hook/, /^(pypa|pip)-install-hook/];

/** A Python project's Makefile is for its developers, unless something runs make. */
export function startMakefiles({ derivation, inputs }: Scan): PackageScanner {
  const isBuiltByHooks = TAKE_PHASES.every((hook) => inputs.some(({ name }) => hook.test(name)));
  const asksForMake = ([name, text]: [string, string]) =>
    /^(dontUse\w+(Build|Install)|make[A-Z]\w*(?<!WrapperArgs))$|^(build|install)Phase$/.test(name) ||
    /\bg?make\b(?!-)/.test(text);
  if (!isBuiltByHooks || [...derivation.attrs].some(asksForMake)) return {};
  let isRun = false;
  return {
    sources: [
      {
        path: /\.(py|toml|cfg|rs|sh|cmake)$|(^|\/)(meson\.build|CMakeLists\.txt)$/,
        read({ text }) {
          isRun ||= RUNS_MAKE.test(text);
        },
      },
      {
        path: DEVELOPERS_MAKEFILE,
        read({ text }) {
          isRun ||= /^installcheck\b/m.test(text);
        },
      },
    ],
    isUnentered: (path) => !isRun && DEVELOPERS_MAKEFILE.test(path),
  };
}
