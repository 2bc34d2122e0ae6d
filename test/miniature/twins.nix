# Turns each case into packages:
#   NAME.used     needs `subject`
#   NAME.twin     lists it too, but does not need it
#   NAME.without  is `used` with the subject left out, and must fail to build; `silent` cases have none
{ stdenv, ... }:
builtins.mapAttrs (
  name:
  { subject, list ? "buildInputs", builder ? stdenv.mkDerivation, both ? { }, used, twin, silent ? false }:
  let
    package = variant: attrs: subjects:
      let all = both // attrs; in
      builder (all // { pname = "${name}-${variant}"; ${list} = all.${list} or [ ] ++ subjects; });
  in
  {
    used = package "used" used [ subject ];
    twin = package "twin" twin [ subject ];
    without = if silent then null else package "without" used [ ];
    subject = subject.drvPath;
  }
)
