import type { InputFiles, Offer, Provider } from "../evidence/model.ts";
import { packageNameOf } from "../nix/package-name.ts";

/** Nothing in a build reads these: they are for people, shells, editors and a running system's services. */
const INERT = new RegExp(
  [
    "^(nix-support|lib/(debug|systemd|udev|tmpfiles\\.d|sysusers\\.d|sysctl\\.d|modprobe\\.d|environment\\.d)|etc/(bash_completion|profile|init|pam)\\.d)/",
    "^share/(licenses|bash-completion|zsh|fish|gdb|applications|metainfo|appdata|pixmaps|lintian|bug|menu|doc-base)/",
    "^lib(64)?/[^/]+\\.(la|prl)$",
    "^$",
  ].join("|"),
);
/** Names that every project has for files of its own. */
const GENERIC_NAME =
  /^(readme|licen[cs]e|copying|makefile|cmakelists|meson|index|config|version|changelog|news|main|init|__init__|default|metadata|record|common|utils?|test|setup|lib|src|data)$/i;

/** `dbus` for `dbus-1`, `libdbus-1.so.3` and `DBus1`. */
const stemOf = (name: string) => name.toLowerCase().replace(/^lib|[^a-z]*\d.*|[^a-z]/g, "");

function spellingsOf(path: string): string[] {
  const parts = path.split("/");
  const fileName = parts.at(-1) ?? "";
  const [stem = ""] = fileName.split(".");
  if (!GENERIC_NAME.test(stem))
    return [...new Set([fileName, stem, stem.replace(/-\d+$/, "")])].filter((name) => name.length > 2);
  // A module is often a folder with an index file.
  const folder = parts.at(-2) ?? "";
  return parts.length > 2 && folder.length > 2 ? [folder] : [parts.slice(1).join("/")];
}

/**
 * Sorts the files that no ecosystem claims. Each becomes an offer under its bare name, so that an input of an
 * ecosystem that we do not know is still looked for.
 */
export function takeInventory(
  input: InputFiles,
  known: Offer[],
  claims: RegExp[],
): Pick<Provider, "offers" | "unclaimed" | "privateFiles" | "isBare"> {
  const ownNames = known.filter(({ kind }) => kind === "program" || kind === "library").map(({ name }) => name);
  // Data that comes with no program or library is for others to read, whatever its folder is called.
  const ownStems = new Set(ownNames.length > 0 ? [packageNameOf(input.path), ...ownNames].map(stemOf) : []);
  const offers: Offer[] = [];
  const unclaimed: string[] = [];
  const privateFiles: string[] = [];
  const privateEntries = new Set<string>();
  for (const [path, file] of input.files) {
    if (claims.some((claim) => claim.test(path)) || INERT.test(path)) continue;
    const [top = "", folder = "", entry] = path.split("/", 3);
    const isPrivate = top === "libexec" || (entry !== undefined && top !== "include" && ownStems.has(stemOf(folder)));
    if (!isPrivate || ownNames.length === 0) {
      unclaimed.push(path);
      offers.push({ kind: "data", name: path, file, spellings: spellingsOf(path) });
      continue;
    }
    privateFiles.push(file);
    const name = entry === undefined ? path : `${folder}/${entry}`;
    if (!privateEntries.has(name)) offers.push({ kind: "data", name, file });
    privateEntries.add(name);
  }
  // A shared object deep in `lib` may be a library or a plugin.
  const loose = new Set(offers.map(({ file }) => file));
  const isBare = known.every(({ kind, file }) => (kind === "library" || kind === "sharedObject") && loose.has(file));
  return { offers, unclaimed, privateFiles, isBare };
}
