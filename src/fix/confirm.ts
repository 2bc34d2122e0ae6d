import { Planner } from "../check/plan.ts";
import type { Session } from "../check/prepare.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { PLACEHOLDER } from "../nix/placeholder.ts";
import { BASE32_DIGITS, HASH_LENGTH } from "../nix/store-path.ts";
import type { Listed } from "./align.ts";
import { isOptionalList } from "./entries.ts";

/** What an edit is meant to do to one derivation. */
export interface Intent {
  removed: Listed[];
  added: Listed[];
  setsStrictDeps: boolean;
}

const HASH = new RegExp(`[${BASE32_DIGITS}]{${HASH_LENGTH}}-`, "g");

const withoutHashes = (text: string | undefined) => text?.replace(PLACEHOLDER, "").replace(HASH, "");
const label = ({ name, list }: Listed) => `${name} in ${list}`;

export const inputsOf = ({ derivations }: Session, drvPath: string) =>
  new Planner(derivations, new Map()).plan(drvPath).inputs;

/** The items of `all` that `some` does not account for, one for one. */
function beyond(all: string[], some: string[]): string[] {
  const rest = [...all];
  for (const item of some) if (rest.includes(item)) rest.splice(rest.indexOf(item), 1);
  return rest;
}

/**
 * How the change between two derivations differs from the intent. Hashes are left out of the comparison: they change
 * with every input that was edited too, and with a source that holds the edited file.
 */
export function unintendedChange(session: Session, before: string, after: string, intent: Intent): string | undefined {
  const [old, fresh] = [inputsOf(session, before), inputsOf(session, after)];
  const stays = intent.removed.find((gone) =>
    fresh.some(
      ({ list, drvPath, output, name }) =>
        list === gone.list &&
        name === gone.name &&
        drvPath === (gone.drvPath ?? undefined) &&
        output === (gone.output ?? undefined),
    ),
  );
  if (stays) return `would still have ${label(stays)}`;
  const kept = beyond(old.map(label), intent.removed.map(label));
  const expected = [...kept, ...new Set(intent.added.map(label).filter((added) => !kept.includes(added)))];
  const [lost] = beyond(expected, fresh.map(label));
  const [gained] = beyond(fresh.map(label), expected);
  if (lost ?? gained) return lost ? `would lack ${lost}` : `would gain ${gained}`;

  const [was, is] = [session.derivations.get(before), session.derivations.get(after)];
  if (intent.setsStrictDeps && is.attrs.get("strictDeps") !== "1") return "would still lack strictDeps";
  const textPaths = intent.removed.flatMap((gone) =>
    INPUT_LISTS.some((list) => list.name === gone.list) ? [] : (gone.path ?? []),
  );
  const changed = [...new Set([...was.attrs.keys(), ...is.attrs.keys()])].find(
    (name) =>
      !isOptionalList(name) &&
      !(intent.setsStrictDeps && name === "strictDeps") &&
      !textPaths.some((path) => was.attrs.get(name)?.includes(path)) &&
      withoutHashes(was.attrs.get(name)) !== withoutHashes(is.attrs.get(name)),
  );
  return changed && `would get another ${changed}`;
}
