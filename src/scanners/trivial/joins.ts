import type { Ecosystem } from "../../evidence/ecosystem.ts";

/** `symlinkJoin` and `buildEnv`: a member is used when it adds a file. */
export const joins: Ecosystem = {
  name: "joins",
  start(scan) {
    const members = scan.inputs.filter((input) => input.list === "paths");
    if (members.length === 0) return {};
    const links: { path: string; place: string; file: string }[] = [];
    return {
      installed({ path, place, file, target }) {
        if (target !== undefined && file !== undefined) links.push({ path, place, file });
      },
      finish() {
        const { attrs } = scan.derivation;
        const removesFiles = /\b(rm|unlink|mv|cp)\b/.test(`${attrs.get("postBuild")} ${attrs.get("buildCommand")}`);
        for (const { path, closure } of members) {
          if (path === undefined) continue;
          // A member's own links are copied, so the output may hold its file without naming it.
          const unnamed = scan.references.includes(path) ? [] : links;
          const added = unnamed.find(
            (link) => scan.store.resolve(`${path}/${link.path}`) === scan.store.resolve(link.file),
          );
          const files = closure[0]?.provider.files;
          if (added) scan.flag(path, "certain", added.place, "comesFromIt", { stage: "run" });
          else if (files?.has("nix-support/propagated-user-env-packages"))
            scan.flag(path, "possible", "paths", "pullsInMembers");
          else if (removesFiles && files?.size) scan.flag(path, "possible", "postBuild", "mayUseBeforeReplacing");
        }
      },
    };
  },
};
