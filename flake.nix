{
  description = "Finds the inputs that a Nix package declares but does not use";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-unstable";

  outputs =
    { nixpkgs, ... }:
    let
      # Nixpkgs throws on x86_64-darwin since 26.11. There, use default.nix with an older one.
      systems = [
        "x86_64-linux"
        "aarch64-linux"
        "aarch64-darwin"
      ];
      bySystem = builtins.listToAttrs (
        map (system: {
          name = system;
          value = import ./. { pkgs = import nixpkgs { inherit system; }; };
        }) systems
      );
      eachSystem = pick: builtins.mapAttrs (_: package: { default = pick package; }) bySystem;
    in
    {
      packages = eachSystem (package: package);
      devShells = eachSystem (package: package.shell);

      # The check runs where the package is built.
      lib.checkDeps =
        given:
        let
          system = given.system or given.package.system or (throw "checkDeps: give it a package, or { package = ...; }");
        in
        (bySystem.${system} or (throw "checkDeps: nix-check-deps is not packaged for ${system}")).checkDeps given;
    };
}
