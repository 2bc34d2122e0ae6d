/** For a run that builds nothing, Nixpkgs need not refuse any package. It reads these only in impure evaluation. */
export function liftRefusals(): void {
  for (const kind of ["UNFREE", "BROKEN", "INSECURE"]) process.env[`NIXPKGS_ALLOW_${kind}`] = "1";
}
