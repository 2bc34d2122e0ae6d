# The inputs that a package keeps when its tests are off, by list.
package:
let
  off = _: {
    doCheck = false;
    doInstallCheck = false;
  };
  untested = (package.overridePythonAttrs or package.overrideAttrs) off;
  drvPaths =
    value:
    if builtins.isList value then
      builtins.concatMap drvPaths value
    else if value ? drvPath then
      [ value.drvPath ]
    else
      [ ];
in
{
  nativeBuildInputs = drvPaths (untested.drvAttrs.nativeBuildInputs or [ ]);
  buildInputs = drvPaths (untested.drvAttrs.buildInputs or [ ]);
}
