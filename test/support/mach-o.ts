const words = (...values) => Buffer.from(new Uint32Array(values).buffer);
const padded = (text) => Buffer.concat([Buffer.from(text)], (text.length + 8) & ~7);

/** A little-endian, 64-bit Mach-O file with the given load commands and symbols. */
export function machO({ libraries = [], runPath = [], imported = [], exported = [] }) {
  const named = (type, offset, name) => {
    const text = padded(name);
    return Buffer.concat([Buffer.concat([words(type, offset + text.length, offset)], offset), text]);
  };
  const commands = [...libraries.map((it) => named(0xc, 24, it)), ...runPath.map((it) => named(0x8000001c, 16, it))];
  const size = Buffer.concat(commands).length + 24;
  let names = "\0";
  const symbols = [...imported.map((it) => [it, 0x01]), ...exported.map((it) => [it, 0x0f])].map(([name, type]) => {
    const row = words(names.length, type, 0, 0);
    names += `${name}\0`;
    return row;
  });
  const symtab = words(0x2, 24, 32 + size, symbols.length, 32 + size + 16 * symbols.length, names.length);
  return Buffer.concat([
    words(0xfeedfacf, 0x0100000c, 0, 2, commands.length + 1, size, 0, 0),
    ...commands,
    symtab,
    ...symbols,
    Buffer.from(names),
  ]);
}

export function fat(slices) {
  let offset = 8 + 20 * slices.length;
  const rows = slices.map((slice) => {
    const row = words(0x0100000c, 0, offset, slice.length, 0);
    offset += slice.length;
    return row;
  });
  return Buffer.concat([Buffer.concat([words(0xcafebabe, slices.length), ...rows]).swap32(), ...slices]);
}
