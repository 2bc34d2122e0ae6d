// Installs what the tests and the demo lack. It imports nothing from node_modules, which may not exist yet.
import { execFileSync, spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

const find = (program, path = process.env.PATH) =>
  path
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);

export function stop(message) {
  console.error(message);
  process.exit(2);
}

export function run(program, args, options) {
  const { status } = spawnSync(program, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) stop(`${program} ${args.join(" ")} failed.`);
}

export function ensureBuild() {
  const installed = statSync(join(root, "node_modules/.package-lock.json"), { throwIfNoEntry: false });
  if (!installed || installed.mtimeMs + 5000 < statSync(join(root, "package-lock.json")).mtimeMs) {
    run("npm", ["ci", "--include=dev", "--ignore-scripts"]);
  }
  run(process.execPath, ["scripts/build.js"]);
}

/** `packages` maps a program to the Debian package that has it. */
export function ensurePrograms(packages) {
  const missing = Object.keys(packages).filter((program) => !find(program, `/usr/bin:${process.env.PATH}`));
  if (missing.length === 0) return;
  const names = [...new Set(missing.flatMap((program) => packages[program].split(" ")))];
  const isRoot = process.getuid() === 0;
  if (!find("apt-get") || !(isRoot || find("sudo"))) {
    stop(
      `Install these programs, or enter \`nix develop\`: ${missing.join(", ")}.\nOn Debian: apt-get install ${names.join(" ")}`,
    );
  }
  console.error(`Installing ${names.join(", ")}`);
  const apt = (...args) => run(isRoot ? "env" : "sudo", ["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", ...args]);
  apt("update");
  apt("install", "--yes", "--no-install-recommends", ...names);
}

/** Unpacks Debian's Nix, and the libraries that this machine lacks, without root. */
function unpackNix(folder) {
  console.error("Nix is not on PATH: unpacking Debian's into .cache/nix");
  rmSync(folder, { recursive: true, force: true });
  const [lists, debs, tree, bin] = ["lists", "debs", "root", "bin"].map((name) => join(folder, name));
  for (const made of [join(lists, "partial"), debs, tree]) mkdirSync(made, { recursive: true });
  const apt = [
    `-oDir::State::lists=${lists}`,
    `-oDir::Cache=${debs}`,
    "-oAPT::Sandbox::User=root",
    "-oAcquire::Retries=3",
  ];
  run("apt-get", [...apt, "-qq", "update"]);
  const plan = execFileSync("apt-get", [...apt, "--simulate", "--no-install-recommends", "install", "nix-bin"]);
  const names = new Set(["nix-bin", ...Array.from(String(plan).matchAll(/^Inst (\S+)/gm), (match) => match[1])]);
  run("apt-get", [...apt, "-qq", "download", ...names], { cwd: debs });
  for (const deb of readdirSync(debs).filter((name) => name.endsWith(".deb")))
    run("dpkg-deb", ["-x", join(debs, deb), tree]);
  for (const used of [lists, debs]) rmSync(used, { recursive: true });

  mkdirSync(bin);
  const launcher = (name) => `#!/bin/sh
root=\${0%/*}/../root
for folder in "$root"/usr/lib "$root"/usr/lib/nix "$root"/usr/lib/*-linux-* "$root"/lib/*-linux-*; do
  LD_LIBRARY_PATH=$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
done
export LD_LIBRARY_PATH NIX_LIBEXEC_DIR="$root/usr/libexec"
exec "$root/usr/bin/${name}" "$@"
`;
  for (const name of ["nix-store", "nix-instantiate", "nix-build", "nix"])
    writeFileSync(join(bin, name), launcher(name), { mode: 0o755 });
}

function pathWithNix() {
  if (find("nix") && find("nix-store")) return process.env.PATH;
  if (!find("apt-get") || !find("dpkg-deb"))
    stop("Nix is not on PATH. Install it from https://nixos.org/download and try again.");
  const folder = join(root, ".cache/nix");
  if (!existsSync(join(folder, "bin/nix"))) unpackNix(folder);
  return `${join(folder, "bin")}${delimiter}${process.env.PATH}`;
}

/** The environment for a Nix that keeps all its state in a temporary folder, which goes when this process ends. */
export function temporaryStore() {
  const PATH = pathWithNix();
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "nix-check-deps-")));
  process.on("exit", () => {
    spawnSync("chmod", ["-R", "u+w", folder]);
    rmSync(folder, { recursive: true, force: true });
  });
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
  mkdirSync(join(folder, "tmp"));
  // The miniature package set borrows this machine's tools, so builds cannot be sandboxed.
  const settings = [
    "sandbox = false",
    "build-users-group =",
    "substituters =",
    "max-jobs = auto",
    "fsync-metadata = false",
  ];
  writeFileSync(join(folder, "nix.conf"), `${settings.join("\n")}\n`);
  return {
    ...process.env,
    PATH,
    // Node would parse these at every start, and nothing here goes on the network.
    NODE_EXTRA_CA_CERTS: undefined,
    TMPDIR: join(folder, "tmp"),
    XDG_CACHE_HOME: join(folder, "cache"),
    NIX_STORE_DIR: join(folder, "store"),
    NIX_STATE_DIR: join(folder, "state"),
    NIX_LOG_DIR: join(folder, "log"),
    NIX_CONF_DIR: folder,
    NIX_USER_CONF_FILES: join(folder, "none.conf"),
    NIX_CONFIG: "",
    NIX_PATH: "",
    NIX_REMOTE: "",
  };
}
