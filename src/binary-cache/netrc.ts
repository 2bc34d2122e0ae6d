interface Login {
  /** Undefined for the `default` entry. */
  machine: string | undefined;
  login: string;
  password: string;
}

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** Reads a netrc file as curl does, which is what Nix uses. */
export function parseNetrc(text: string): Login[] {
  const bare = text.replace(/^[ \t]*#.*/gm, "").replace(/^[ \t]*macdef\s.*(\n.+)*/gm, "");
  const tokens = Array.from(
    bare.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g),
    ([token, quoted]) => quoted?.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter) ?? token,
  );
  const logins: Login[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const keyword = tokens[at];
    const last = logins.at(-1);
    if (keyword === "default") logins.push({ machine: undefined, login: "", password: "" });
    else if (keyword === "machine")
      logins.push({ machine: tokens[++at]?.toLowerCase() ?? "", login: "", password: "" });
    else if (last && (keyword === "login" || keyword === "password")) last[keyword] = tokens[++at] ?? "";
  }
  return logins;
}

/** `user:password` for a URL: its own, else that of its host in the netrc file. */
export function credentialsFor(url: URL, logins: Login[]): string | undefined {
  const user = decodeURIComponent(url.username);
  if (url.password) return `${user}:${decodeURIComponent(url.password)}`;
  const found = logins.find(
    (entry) => (entry.machine ?? url.hostname) === url.hostname && (!user || entry.login === user),
  );
  if (found) return `${found.login}:${found.password}`;
  return user ? `${user}:` : undefined;
}
