import { testTwins } from "../support/twins.ts";

testTwins("toolkits", {
  typelibOfTypelib: ["used", /Vault-1\.typelib loads Secret/],
  typelibOfModule: ["doubtful", /keyring\/__init__\.py:1 names Secret/],
  computedNamespace: ["doubtful", /main:2 may load any typelib/],
  pluginHost: ["doubtful", /main-wrapped may load any typelib/],
  foreignProgram: ["doubtful", /starts viewer-1\.0\/bin\/viewer, which may load whatever the wrapper gathers/],
  schemaOfLibrary: ["used", /libgtk-4\.so\.0 names org\.gnome\.desktop\.interface/],
  schemaOfTypelib: ["used", /libgtk-4\.so\.0 names org\.gnome\.desktop\.interface/],
  computedSchema: ["doubtful", /computes a name that starts with org\.gnome\.desktop\./],
  gioModule: ["used", /loads libgio-2\.0\.so\.0, which finds its plugins/, "doubtful"],
  platformPlugin: ["used", /loads libQt6Gui\.so\.0, which finds its plugins/, "doubtful"],
  modulePlugin: ["used", /libmaps\.so\.0 loads libQt6Positioning/],
  qmlOfModule: ["used", /private\/Card\.qml:1 imports QtCharts/],
  qmlInLibrary: ["doubtful", /libdialogs\.so\.0 may load any QML module/],
  qmlOfUser: ["doubtful", /may load any QML module/],
  qmlStyle: ["used", /loads libQt6QuickControls2/],
  kdeDependency: ["used", /mkKdeDerivation adds it/],
  qtModuleTool: ["used", /qtModule adds it/, "doubtful"],
});
