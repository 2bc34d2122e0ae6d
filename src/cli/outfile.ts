import { accessSync, closeSync, constants, openSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { print } from "./output.ts";

/** Standard output, or a file that keeps its old content until there is something to replace it with. */
export class Outfile {
  readonly file: string | undefined;
  private descriptor: number | undefined;

  constructor(file: string | undefined) {
    this.file = file === "-" ? undefined : file;
    this.onFile((file) => {
      const stats = statSync(file, { throwIfNoEntry: false });
      if (stats?.isDirectory()) throw new ExpectedError("it is a folder");
      accessSync(stats ? file : dirname(file), constants.W_OK);
    });
  }

  async write(text: string): Promise<void> {
    this.onFile((file) => {
      this.descriptor ??= openSync(file, "w");
      writeFileSync(this.descriptor, text);
    });
    if (this.file === undefined) await print([text]);
  }

  async close(): Promise<void> {
    await this.write("");
    this.onFile(() => this.descriptor !== undefined && closeSync(this.descriptor));
  }

  private onFile(action: (file: string) => unknown): void {
    try {
      if (this.file !== undefined) action(this.file);
    } catch (error) {
      throw new ExpectedError(`cannot write ${this.file}: ${messageOf(error)}`);
    }
  }
}
