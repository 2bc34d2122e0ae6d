import type { Progress } from "../check/check.ts";
import { printable } from "../report/terminal.ts";
import { BuildProgress } from "./build-progress.ts";

/** Quick runs show nothing. */
const QUIET_MS = 400;
const REDRAW_MS = 100;
/** In a log, a status is a line of its own, so it comes seldom. */
const LOG_INTERVAL_MS = 10_000;

let showsBuildLogs = false;

/** For every status line of this process. */
export function showBuildLogs(): void {
  showsBuildLogs = true;
}

/** Progress on standard error: one line that is rewritten on a terminal, and a rare line elsewhere. */
export class StatusLine implements Progress {
  private text = "";
  private isShown = false;
  private nextDraw: number;
  private readonly isTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
  private readonly started = Date.now();
  private readonly timer = setInterval(() => this.draw(), REDRAW_MS).unref();
  private readonly builds = new BuildProgress((text) => this.status(text));

  constructor() {
    this.nextDraw = this.started + (this.isTerminal ? QUIET_MS : LOG_INTERVAL_MS);
    process.once("exit", () => this.erase());
  }

  status(text: string): void {
    this.text = printable(text);
    this.draw();
  }

  line(text: string): void {
    if (!showsBuildLogs && this.builds.absorbs(text)) return;
    this.erase();
    process.stderr.write(`${printable(text)}\n`);
  }

  stop(): void {
    clearInterval(this.timer);
    this.erase();
  }

  private draw(): void {
    const now = Date.now();
    if (now < this.nextDraw || this.text === "") return;
    this.nextDraw = now + (this.isTerminal ? REDRAW_MS : LOG_INTERVAL_MS);
    const line = `[${Math.floor((now - this.started) / 1000)}s] ${this.text}`;
    process.stderr.write(
      this.isTerminal ? `\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K` : `${line}\n`,
    );
    this.isShown = this.isTerminal;
  }

  private erase(): void {
    if (this.isShown) process.stderr.write("\r\x1b[K");
    this.isShown = false;
  }
}
