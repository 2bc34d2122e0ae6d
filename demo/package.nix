{
  stdenv,
  pkg-config,
  mangen,
  libcolour,
  libgreet,
  libsqueeze,
  toolkit,
}:

stdenv.mkDerivation {
  pname = "greeter";
  version = "1.0";

  src = ./src;

  nativeBuildInputs = [
    mangen
    pkg-config
  ];

  buildInputs = [
    libcolour
    libgreet
    libsqueeze
    toolkit
  ];
}
