{
  description = "Finds the inputs that a Nix package declares but does not use";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-unstable";

  outputs =
    { nixpkgs, ... }:
    let
      systems = [
        "x86_64-linux"
        "aarch64-linux"
        "x86_64-darwin"
        "aarch64-darwin"
      ];
      eachSystem =
        pick:
        builtins.listToAttrs (
          map (system: {
            name = system;
            value.default = pick (import ./. { pkgs = import nixpkgs { inherit system; }; });
          }) systems
        );
    in
    {
      packages = eachSystem (package: package);
      devShells = eachSystem (package: package.shell);
    };
}
