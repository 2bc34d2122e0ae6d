import { once } from "node:events";
import http, { type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { isIPv4 } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { checkServerIdentity, createSecureContext, type PeerCertificate, type SecureContext } from "node:tls";
import pLimit, { type LimitFunction } from "p-limit";
import manifest from "../../package.json" with { type: "json" };
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { decodeText } from "../formats/text.ts";
import { credentialsFor, parseNetrc } from "./netrc.ts";
import { proxyFor } from "./proxy.ts";
import { type CacheSettings, readIfAllowed } from "./settings.ts";

const MAX_REDIRECTS = 10;
const FIRST_DELAY_MS = 250;
const FIRST_THROTTLED_DELAY_MS = 2000;
const MAX_DELAY_MS = 60_000;
const MAX_RETRY_AFTER_MS = 600_000;
/** After this many transfers in a row have used up their attempts, a server is left alone for a while. */
const FAILURES_UNTIL_DOWN = 50;
const DOWN_MS = 60_000;

/** A bucket that cannot be listed answers 403 for a file that it lacks. */
const ABSENT = new Set([403, 404, 410]);
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const isTransient = (status: number) =>
  status === 408 || status === 429 || (status >= 500 && ![501, 505, 511].includes(status));

/** An answer that is worth asking again after. */
class Refusal extends Error {
  retryAfterMs: number | undefined;
  isThrottling = false;
}

export interface Transfer<T> {
  /** Asked again for each attempt. */
  headers(): OutgoingHttpHeaders;
  /** An ExpectedError from it is final. After any other error, the transfer is tried again. */
  receive(response: IncomingMessage): Promise<T>;
}

interface ServerState {
  notBefore: number;
  failuresInARow: number;
  down?: { until: number; error: ExpectedError };
}

/** GET requests that keep to Nix's settings, and that go easy on a server in trouble. */
export class HttpClient {
  private readonly settings: CacheSettings;
  private readonly limit: LimitFunction;
  private readonly logins: ReturnType<typeof parseNetrc>;
  private readonly agents = new Map<string, Promise<http.Agent>>();
  private readonly servers = new Map<string, ServerState>();
  private secureContext: SecureContext | undefined;

  constructor(settings: CacheSettings) {
    this.settings = settings;
    this.limit = pLimit(settings.connections);
    this.logins = parseNetrc(decodeText(readIfAllowed(settings.netrcFile) ?? Buffer.alloc(0)));
  }

  /** Undefined when the server has no such file. A transfer keeps its place while it waits, which slows the rest. */
  get<T>(url: URL, transfer: Transfer<T>): Promise<T | undefined> {
    const server = this.servers.get(url.origin) ?? { notBefore: 0, failuresInARow: 0 };
    this.servers.set(url.origin, server);
    return this.limit(async () => {
      if (server.down && Date.now() < server.down.until) throw server.down.error;
      for (let attempt = 1; ; attempt++) {
        while (Date.now() < server.notBefore) await sleep(server.notBefore - Date.now());
        try {
          const result = await this.attempt(url, transfer);
          server.failuresInARow = 0;
          return result;
        } catch (error) {
          if (error instanceof ExpectedError) throw error;
          const delay = retryDelay(error, attempt);
          if (attempt >= this.settings.attempts || delay === undefined) throw givenUp(server, error, attempt);
          if (error instanceof Refusal && error.isThrottling)
            server.notBefore = Math.max(server.notBefore, Date.now() + delay);
          await sleep(delay * (1 + Math.random() / 4));
        }
      }
    });
  }

  private async attempt<T>(first: URL, transfer: Transfer<T>): Promise<T | undefined> {
    let url = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.request(url, transfer.headers());
      const { statusCode: status = 0, headers } = response;
      try {
        if (status === 200 || status === 206) return await transfer.receive(response);
        await discard(response);
      } finally {
        if (!response.readableEnded) response.destroy();
      }
      if (ABSENT.has(status)) return undefined;
      if (!REDIRECTS.has(status) || !headers.location) throw failureOf(response);
      url = new URL(headers.location, url);
    }
    throw new ExpectedError(`it redirects more than ${MAX_REDIRECTS} times`);
  }

  private async request(url: URL, headers: OutgoingHttpHeaders): Promise<IncomingMessage> {
    if (!/^https?:$/.test(url.protocol)) throw new ExpectedError(`it leads to a ${url.protocol} URL`);
    const { connectSeconds, stalledSeconds, certificateFile } = this.settings;
    const isSecure = url.protocol === "https:";
    if (isSecure) this.secureContext ??= createSecureContext({ ca: readIfAllowed(certificateFile) });
    const options = {
      agent: await this.agentFor(url),
      auth: credentialsFor(url, this.logins),
      headers: { "user-agent": `${manifest.name}/${manifest.version}`, ...headers },
      secureContext: this.secureContext,
      // Through a tunnel, the certificate of a bare address would be held against the name localhost.
      ...(isIPv4(url.hostname) && {
        checkServerIdentity: (_: string, certificate: PeerCertificate) =>
          checkServerIdentity(url.hostname, certificate),
      }),
    };
    const request = (isSecure ? https : http).get(url, options);
    let response: IncomingMessage | undefined;
    let timer: NodeJS.Timeout | undefined;
    const answered = new Promise<IncomingMessage>((resolve, reject) => {
      const giveUp = (message: string) => {
        (response ?? request).destroy(new Error(message));
        reject(new Error(message));
      };
      timer = setTimeout(giveUp, connectSeconds * 1000, `no connection in ${connectSeconds} s`);
      request.on("error", reject).on("response", resolve);
      request.on("socket", (socket) => {
        if (socket.connecting) socket.once("connect", () => clearTimeout(timer));
        else clearTimeout(timer);
      });
      request.setTimeout(stalledSeconds * 1000, () => giveUp(`no data for ${stalledSeconds} s`));
    });
    try {
      response = await answered;
      return response;
    } finally {
      clearTimeout(timer);
    }
  }

  private agentFor(url: URL): Promise<http.Agent> {
    const proxy = proxyFor(url, process.env);
    const key = `${url.protocol}${proxy ?? ""}`;
    const agent = this.agents.get(key) ?? createAgent(url.protocol === "https:", proxy);
    this.agents.set(key, agent);
    return agent;
  }
}

async function createAgent(isSecure: boolean, proxy: URL | undefined): Promise<http.Agent> {
  const options = { keepAlive: true };
  if (!proxy) return new (isSecure ? https : http).Agent(options);
  return isSecure
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, options)
    : new (await import("http-proxy-agent")).HttpProxyAgent(proxy, options);
}

/** Reading an error page to its end keeps the connection open. One that is long or slow is not worth it. */
async function discard(response: IncomingMessage): Promise<void> {
  await once(response.resume(), "end", { signal: AbortSignal.timeout(1000) }).catch(() => {});
}

function failureOf({ statusCode: status = 0, headers }: IncomingMessage): Error {
  const message = `HTTP ${status} ${http.STATUS_CODES[status] ?? ""}`.trim();
  if (status === 401) return new ExpectedError(`${message}; give a login in the file that Nix's netrc-file names`);
  if (!isTransient(status)) return new ExpectedError(message);
  const retryAfterMs = parseRetryAfter(headers["retry-after"], Date.now());
  return Object.assign(new Refusal(message), { retryAfterMs, isThrottling: status === 429 || status === 503 });
}

/** The header holds seconds or a date. */
export function parseRetryAfter(header: string | undefined, now: number): number | undefined {
  const delay = /^\d+$/.test(header ?? "") ? Number(header) * 1000 : Date.parse(header ?? "") - now;
  return Number.isNaN(delay) ? undefined : Math.max(0, delay);
}

/** Undefined when there is no point in waiting. */
function retryDelay(error: unknown, attempt: number): number | undefined {
  if (/CERT|SIGNATURE|INVALID_URL/.test((error as NodeJS.ErrnoException).code ?? "")) return undefined;
  const { retryAfterMs, isThrottling } = error instanceof Refusal ? error : new Refusal();
  const first = isThrottling && retryAfterMs === undefined ? FIRST_THROTTLED_DELAY_MS : FIRST_DELAY_MS;
  const delay = Math.max(retryAfterMs ?? 0, Math.min(MAX_DELAY_MS, first * 2 ** (attempt - 1)));
  return delay > MAX_RETRY_AFTER_MS ? undefined : delay;
}

function givenUp(server: ServerState, cause: unknown, attempts: number): ExpectedError {
  const { code = "" } = cause as NodeJS.ErrnoException;
  const reason = code === "ECONNRESET" ? "the connection was dropped" : messageOf(cause) || code;
  const error = new ExpectedError(attempts > 1 ? `${reason}, after ${attempts} attempts` : reason);
  if (++server.failuresInARow >= FAILURES_UNTIL_DOWN) server.down = { until: Date.now() + DOWN_MS, error };
  return error;
}
