import type { Bytes } from "../binary.ts";
import { readPart, sliceOf } from "./cursor.ts";
import { Damaged } from "./failures.ts";

const AR_MAGIC_BYTES = 8;
const AR_HEADER_BYTES = 60;
const MAX_DEB_MEMBERS = 100;

/** The tar archive with the files that a Debian package installs. See deb(5). */
export function debPayload(bytes: Bytes): Bytes {
  for (let at = AR_MAGIC_BYTES, count = 0; at < bytes.size && count < MAX_DEB_MEMBERS; count++) {
    const header = readPart(bytes, at, AR_HEADER_BYTES).toString("latin1");
    const size = Number(/^\d+(?= *`\n$)/.exec(header.slice(48))?.[0]);
    if (Number.isNaN(size)) throw new Damaged("it has a damaged ar header");
    if (header.startsWith("data.tar")) return sliceOf(bytes, at + AR_HEADER_BYTES, size);
    at += AR_HEADER_BYTES + size + (size % 2);
  }
  throw new Damaged("it has no data.tar");
}

const RPM_LEAD_BYTES = 96;
const RPM_HEADER_MAGIC = 0x8eade801;

/** The cpio archive that follows a package's lead, signature and header. See docs/manual/format_v4.md in rpm. */
export function rpmPayload(bytes: Bytes): Bytes {
  function endOfHeader(start: number): number {
    const intro = readPart(bytes, start, 16);
    if (intro.readUInt32BE(0) !== RPM_HEADER_MAGIC) throw new Damaged("it has a damaged rpm header");
    return start + 16 + 16 * intro.readUInt32BE(8) + intro.readUInt32BE(12);
  }
  const start = endOfHeader(Math.ceil(endOfHeader(RPM_LEAD_BYTES) / 8) * 8);
  return sliceOf(bytes, start, bytes.size - start);
}
