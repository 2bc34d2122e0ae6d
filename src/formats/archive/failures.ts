import { ExpectedError } from "../errors.ts";

/** The bytes break the rules of their format. */
export class Damaged extends ExpectedError {}

/** The file may be sound, but it is of a format that we do not read. */
export class UnreadableKind extends ExpectedError {}

export const unsupportedKind = () => new UnreadableKind("its kind of archive is not supported");
export const endsEarly = () => new Damaged("it ends too early");
export const failsChecksum = (what = "it") => new Damaged(`${what} fails its checksum`);
export const badCompression = (format: string) => new Damaged(`its ${format} data is damaged`);
