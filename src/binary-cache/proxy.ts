import { BlockList, isIP } from "node:net";
import { ExpectedError } from "../formats/errors.ts";

function isExempt(host: string, entry: string): boolean {
  const [network = "", bits] = entry.split("/");
  if (!isIP(host)) return `.${host}`.endsWith(`.${entry.replace(/^\.|\.$/g, "")}`);
  if (!bits || isIP(network) !== isIP(host)) return host === entry;
  const family = isIP(host) === 4 ? "ipv4" : "ipv6";
  const subnet = new BlockList();
  subnet.addSubnet(network, Number(bits), family);
  return subnet.check(host, family);
}

/** The proxy that curl, and so Nix, would take for a URL. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): URL | undefined {
  const either = (name: string) => env[name] || env[name.toUpperCase()];
  // curl passes over HTTP_PROXY, as a CGI request can set it.
  const proxy = (url.protocol === "https:" ? either("https_proxy") : env.http_proxy) || either("all_proxy");
  if (!proxy) return undefined;
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const exempt = (either("no_proxy") ?? "").toLowerCase().match(/[^\s,]+/g) ?? [];
  if (exempt.some((entry) => entry === "*" || isExempt(host, entry))) return undefined;
  const address = proxy.includes("://") ? proxy : `http://${proxy}`;
  if (!/^https?:/i.test(address) || !URL.canParse(address))
    throw new ExpectedError("the proxy in the environment is not an http or https URL");
  return new URL(address);
}
