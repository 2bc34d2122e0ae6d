import { describe, expect, test } from "vitest";
import { EVERYTHING, tarOf, workshop } from "./walk.ts";

const { shell, walk, walkBytes, store, at } = workshop({
  "p/src/code.txt": "code",
  "p/src/deep/x.h": "x",
  "p/x.h": "top",
});
shell(`cd p; ln -s src/code.txt main.c; ln -s main.c chain.c; ln -s src one; ln -s src two
  ln -s src/deep deep; ln -s deep/../code.txt climbs.c; ln -s ../../x.h src/deep/up.h
  ln -s loop loop; ln -s . self; ln -s absent dangling; ln -s /etc/passwd absolute; ln -s ../../../x.h escapes
  mkdir a b; ln -s ../b a/to-b; ln -s ../a b/to-a
  cd ..; tar -czf p.tgz p; zip -qry p.zip p; find p | cpio -o -H newc >p.cpio`);

const below = (folder) => ({
  [`${folder}/code.txt`]: "code",
  [`${folder}/deep/x.h`]: "x",
  [`${folder}/deep/up.h`]: "top",
});

describe.each(["p", "p.tgz", "p.zip", "p.cpio"])("%s", (name) => {
  test("each path that leads to a file gives its content, and no other does", async () => {
    const { files, unreadable } = await walk(name, EVERYTHING);
    expect(unreadable).toEqual({});
    expect(files).toEqual({
      ...below("p/src"),
      ...below("p/one"),
      ...below("p/two"),
      "p/x.h": "top",
      "p/main.c": "code",
      "p/chain.c": "code",
      "p/climbs.c": "code",
      "p/deep/x.h": "x",
      "p/deep/up.h": "top",
    });
  });
});

test("an archive gives only the links that are wanted", async () => {
  const real = ["p/src/code.txt", "p/src/deep/x.h", "p/x.h"];
  expect(Object.keys((await walk("p.tgz")).files).sort()).toEqual(real);
  const { files } = await walk("p.tgz", { wantsLink: (path) => path === "p/two/code.txt" });
  expect(Object.keys(files).sort()).toEqual([...real, "p/two/code.txt"].sort());
});

test.each(["tar -c h/a/first h/b/second", "ls h/*/* | cpio -o -H newc"])("a hard link: %s", async (command) => {
  shell("mkdir -p h/a h/b; echo shared >h/a/first; ln -f h/a/first h/b/second");
  const { files, links } = await walkBytes("hard", shell(command), EVERYTHING);
  expect(files).toEqual({ "h/a/first": "shared\n", "h/b/second": "shared\n" });
  expect(links).toEqual(command.startsWith("tar") ? { "h/b/second": "../a/first" } : { "h/a/first": "../b/second" });
});

test("when a file is replaced, a hard link keeps the old content and a symbolic link gets the new", async () => {
  const archive = tarOf([
    { path: "soft", type: "SymbolicLink", linkpath: "file" },
    { path: "file", content: "old" },
    { path: "hard", type: "Link", linkpath: "./file" },
    { path: "file", content: "new" },
  ]);
  expect((await walkBytes("a.tar", archive, EVERYTHING)).files).toEqual({ file: "new", hard: "old", soft: "new" });
});

test("links that double at each level are cut off, and that is said", async () => {
  shell(`mkdir -p maze/30; cd maze; (cd 30; touch $(seq 2000))
    for level in $(seq 29); do mkdir $level; ln -s ../$((level + 1)) $level/a; ln -s ../$((level + 1)) $level/b; done
    cd ..; tar -cf maze.tar maze`);
  for (const name of ["maze", "maze.tar"]) {
    const { unreadable } = await walk(name, { wantsLink: () => false, file() {} });
    expect(Object.values(unreadable)[0], name).toMatch(/more than 250000 paths/);
  }
});

test("the store resolves `..` after a link as the system does", () => {
  expect(store.resolve(at("p/climbs.c"))).toBe(at("p/src/code.txt"));
  for (const name of ["loop", "dangling", "absolute", "escapes"])
    expect(store.resolve(at(`p/${name}`))).toBeUndefined();
});
