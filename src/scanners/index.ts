import type { Scanner } from "../evidence/model.ts";
import { autoconf } from "./autoconf.ts";
import { builders } from "./builders.ts";
import { cabal } from "./cabal.ts";
import { cmake } from "./cmake.ts";
import { copies } from "./copies.ts";
import { data } from "./data.ts";
import { go } from "./go.ts";
import { gobject } from "./gobject.ts";
import { headers } from "./headers.ts";
import { joins } from "./joins.ts";
import { libraries } from "./libraries.ts";
import { meson } from "./meson.ts";
import { node } from "./node.ts";
import { perl } from "./perl.ts";
import { pkgConfig } from "./pkg-config.ts";
import { products } from "./products.ts";
import { programs } from "./programs.ts";
import { python } from "./python.ts";
import { pythonMetadata } from "./python-metadata.ts";
import { qt } from "./qt.ts";
import { recipe } from "./recipe.ts";
import { references } from "./references.ts";
import { runTime } from "./run-time.ts";
import { rust } from "./rust.ts";
import { scripts } from "./scripts.ts";
import { searchPath } from "./search-path.ts";
import { setupHooks } from "./setup-hooks.ts";
import { unscanned } from "./unscanned.ts";

/** In the order in which they finish. Those that revise needs, or look at what is still unneeded, come late. */
export const SCANNERS: Scanner[] = [
  builders,
  products,
  recipe,
  setupHooks,
  references,
  libraries,
  pkgConfig,
  autoconf,
  cmake,
  meson,
  python,
  pythonMetadata,
  perl,
  go,
  node,
  cabal,
  gobject,
  data,
  searchPath,
  joins,
  unscanned,
  headers,
  programs,
  scripts,
  rust,
  qt,
  runTime,
  copies,
];
