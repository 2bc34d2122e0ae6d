# Build tools and hooks. The hooks work by the same mechanisms as those of Nixpkgs.
pkgs: with pkgs;
let
  collecting = variable: folder: {
    "nix-support/setup-hook" = ''
      gather${variable}() { addToSearchPath ${variable} "$1/${folder}"; }
      addEnvHooks "$targetOffset" gather${variable}
    '';
  };
in
rec {
  pkg-config = files "pkg-config-wrapper" (collecting "PKG_CONFIG_PATH" "lib/pkgconfig" // {
    "bin/pkg-config" = script ''PKG_CONFIG_LIBDIR=/nowhere exec ${stdenv.hostProgram "pkgconf"} "$@"'';
  });
  cmake = hostTool "cmake" [ "cmake" ] {
    "nix-support/setup-hook" = ''
      gatherPrefixes() { addToSearchPath CMAKE_PREFIX_PATH "$1"; }
      addEnvHooks "$targetOffset" gatherPrefixes
      configureWithCMake() { cmake -B build -DCMAKE_INSTALL_PREFIX=$out -DCMAKE_SKIP_RPATH=ON $cmakeFlags && cd build; }
      if [ -z "''${dontUseCmakeConfigure-}" ] && [ -z "''${configurePhase-}" ]; then configurePhase=configureWithCMake; fi
    '';
  };
  meson = hostTool "meson" [ "meson" ] {
    "nix-support/setup-hook" = ''
      configureWithMeson() { meson setup build --prefix=$out $mesonFlags && cd build; }
      if [ -z "''${configurePhase-}" ]; then configurePhase=configureWithMeson; fi
    '';
  };
  ninja = hostTool "ninja" [ "ninja" ] {
    "nix-support/setup-hook" = '': "''${buildPhase:=ninja}" "''${installPhase:=ninja install}"'';
  };
  autoconf = hostTool "autoconf" [ "autoconf" "autoreconf" "autom4te" ] { };
  automake = hostTool "automake" [ "aclocal" "automake" ] (collecting "ACLOCAL_PATH" "share/aclocal");
  autoreconfHook = filesWith { propagatedBuildInputs = [ autoconf automake ]; } "autoreconf-hook" {
    "nix-support/setup-hook" = ''
      regenerateConfigure() { aclocal && autoconf; }
      appendToVar preConfigurePhases regenerateConfigure
    '';
  };
  # A tarball with the `configure` that Autoconf makes of a `configure.ac`, and the macros of pkg-config.
  release = configureAc: more: stdenv.mkDerivation {
    name = "release.tar";
    nativeBuildInputs = [ autoconf automake ];
    buildCommand = ''
      ${writeFiles "release" ({ "configure.ac" = configureAc; } // more)}
      cd release
      aclocal --system-acdir=${dirOf (dirOf (stdenv.hostProgram "pkgconf"))}/share/aclocal
      autoconf
      if [ -e Makefile.am ]; then automake --add-missing --copy; fi
      tar -C .. --exclude=autom4te.cache -cf $out release
    '';
  };
  bison = hostTool "bison" [ "bison" ] { };
  gyp = hostTool "gyp" [ "gyp" ] { };
  patchelf = hostTool "patchelf" [ "patchelf" ] { };
  unzip = hostTool "unzip" [ "unzip" ] {
    "nix-support/setup-hook" = ''
      unpackZip() { [[ $curSrc == *.zip ]] && unzip -q "$curSrc"; }
      unpackCmdHooks+=(unpackZip)
    '';
  };
  xsltproc = hostTool "libxslt" [ "xsltproc" ] {
    "nix-support/setup-hook" = ''
      gatherCatalogs() { if [ -e "$1/share/xml/catalog.xml" ]; then export XML_CATALOG_FILES+=" $1/share/xml/catalog.xml"; fi; }
      addEnvHooks "$hostOffset" gatherCatalogs
    '';
  };

  python3 = hostTool "python3" [ "python3" ] (collecting "PYTHONPATH" "lib/python3.11/site-packages");
  perl = hostTool "perl" [ "perl" ] (collecting "PERL5LIB" "lib/perl5/site_perl");

  makeWrapper = hook "make-shell-wrapper-hook" ''
    wrapProgram() {
      local program=$1 hidden=''${1%/*}/.''${1##*/}-wrapped
      mv "$program" "$hidden"
      echo "#!${stdenv.bash}" > "$program"
      for ((i = 3; i < $#; i += 4)); do echo "export ''${*:i:1}=''${*:i+2:1}:\$''${*:i:1}" >> "$program"; done
      echo "exec -a \"\$0\" \"$hidden\" \"\$@\"" >> "$program"
      chmod +x "$program"
    }
  '';
}
