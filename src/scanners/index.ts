import type { Ecosystem } from "../evidence/ecosystem.ts";
import { autoconf } from "./autotools/index.ts";
import { c } from "./c.ts";
import { cmake } from "./cmake/index.ts";
import { doxygen } from "./doxygen.ts";
import { go } from "./go/index.ts";
import { haskell } from "./haskell.ts";
import { lua } from "./lua.ts";
import { meson } from "./meson/index.ts";
import { node } from "./node.ts";
import { ocaml } from "./ocaml/index.ts";
import { perl } from "./perl/index.ts";
import { pkgConfig } from "./pkg-config.ts";
import { prebuilt } from "./prebuilt.ts";
import { python } from "./python/index.ts";
import { r } from "./r.ts";
import { ruby } from "./ruby.ts";
import { rust } from "./rust/index.ts";
import { scripts } from "./scripts/index.ts";
import { builders } from "./stdenv/builders.ts";
import { copies } from "./stdenv/copies.ts";
import { libraries } from "./stdenv/libraries.ts";
import { pickups } from "./stdenv/pickups.ts";
import { products } from "./stdenv/products.ts";
import { programs } from "./stdenv/programs.ts";
import { recipe } from "./stdenv/recipe.ts";
import { references } from "./stdenv/references.ts";
import { runTime } from "./stdenv/run-time.ts";
import { setupHooks } from "./stdenv/setup-hooks.ts";
import { toolchains } from "./toolchains.ts";
import { gobject } from "./toolkits/gobject.ts";
import { qt } from "./toolkits/qt.ts";
import { toolkitWrappers } from "./toolkits/wrappers.ts";
import { joins } from "./trivial/joins.ts";
import { searchPath } from "./trivial/search-path.ts";
import { xml } from "./xml.ts";

/** What holds for every package, whatever its language: stdenv, the linker and the trivial builders. */
export const FOUNDATION: readonly Ecosystem[] = [
  builders,
  copies,
  joins,
  libraries,
  pickups,
  products,
  programs,
  recipe,
  references,
  runTime,
  searchPath,
  setupHooks,
];

/** Each turns mentions into firm uses, or explains them away. Their order does not matter. */
export const ECOSYSTEMS: readonly Ecosystem[] = [
  autoconf,
  c,
  cmake,
  doxygen,
  go,
  gobject,
  haskell,
  lua,
  meson,
  node,
  ocaml,
  perl,
  pkgConfig,
  prebuilt,
  python,
  qt,
  r,
  ruby,
  rust,
  scripts,
  toolchains,
  toolkitWrappers,
  xml,
];

export const ALL_SCANNERS: readonly Ecosystem[] = [...FOUNDATION, ...ECOSYSTEMS];
