- id: nix-check-deps-lint
  name: nix-check-deps lint
  description: Finds unused arguments and bindings in Nix files, and checks pkgs/by-name
  language: node
  entry: nix-check-deps lint
  files: \.nix$
  # With --fix, one run must see all the files, as an edit to one can free an argument of another.
  require_serial: true

- id: nix-check-deps
  name: nix-check-deps
  description: Finds the inputs that a Nix package declares but does not use. Name the targets in args.
  language: node
  entry: nix-check-deps --fail --format pretty
  args: [.]
  pass_filenames: false
  # It builds the packages, which is too slow for every commit.
  stages: [push, manual]
