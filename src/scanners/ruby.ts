import { type Ecosystem, hasAttribute } from "../evidence/ecosystem.ts";

export const ruby: Ecosystem = {
  name: "Ruby",
  builders: [
    {
      // pkgs/development/ruby-modules/gem/default.nix
      name: "buildRubyGem",
      made: hasAttribute("gemType"),
      adds: ({ name }, { derivation: { attrs } }) =>
        /^(ruby|make-shell-wrapper-hook)$/.test(name) ||
        (attrs.get("gemType") !== "gem" && /^(git(-minimal)?|bundler)$/.test(name)),
      propagates: true,
    },
  ],
};
