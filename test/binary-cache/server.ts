import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** Starts a server on the loopback interface for the length of a test, and returns its port. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return server.address().port;
}

/**
 * Serves a folder. `meddle` sees each request with the file's bytes and how often it was asked for. It returns other
 * bytes to send, null for a 404, true once it has answered by itself, or nothing.
 */
export async function serve(folder, meddle = () => {}, create = createServer) {
  const asked = [];
  const server = create(async (request, response) => {
    const name = new URL(request.url, "http://cache").pathname.slice(1);
    asked.push(name);
    const bytes = existsSync(join(folder, name)) ? readFileSync(join(folder, name)) : null;
    const times = asked.filter((it) => it === name).length;
    const other = await meddle({ name, bytes, times, request, response });
    if (other === true) return;
    const body = other === undefined ? bytes : other;
    response.writeHead(body === null ? 404 : 200, { "content-length": Buffer.byteLength(body ?? "") }).end(body);
  });
  const port = await listen(server);
  return { url: `http://127.0.0.1:${port}`, port, asked };
}

export function answer(response, status, headers = {}, body = "") {
  response.writeHead(status, headers).end(body);
  return true;
}

/** Promises the whole file, and hangs up half-way. */
export function drop(response, bytes) {
  response.writeHead(200, { "content-length": bytes.length });
  response.write(bytes.subarray(0, bytes.length >> 1), () => response.socket.end());
  return true;
}
