# A miniature of stdenv: the same attributes, hooks and phases, with this machine's tools behind them.
set -eo pipefail
shopt -s nullglob

if [ -e .attrs.sh ]; then
  source .attrs.sh
  for name in "${!outputs[@]}"; do export "$name=${outputs[$name]}"; done
fi
export PATH=$stdenv/bin HOME=$TMPDIR CC=cc PYTHONDONTWRITEBYTECODE=1 NIX_CFLAGS_COMPILE NIX_LDFLAGS
prefix=$out outputDev=out outputLib=out outputBin=out
if [ -n "$dev" ]; then outputDev=dev; fi

addToSearchPath() { if [ -d "$2" ]; then export "$1=${!1:+${!1}:}$2"; fi; }
addEnvHooks() { envHooks+=("$2"); }
appendToVar() { declare -g "$1=${!1} ${*:2}"; }
runHook() {
  local step steps="$1Hooks[@]"
  for step in "${!1}" "${!steps}"; do eval "$step"; done
}
substitute() {
  local text target=$2
  text=$(cat "$1")
  for ((i = 4; i < $#; i += 3)); do text=${text//"${*:i:1}"/"${*:i+1:1}"}; done
  printf '%s\n' "$text" >"$target"
}
patchShebangs() {
  local file found
  for file in $(find "$@" -type f -perm -u+x); do
    [[ $(head -c 80 "$file" | tr -d '\0' | head -n 1) =~ ^#!/usr/bin/env\ ([a-z0-9-]+) ]] || continue
    if found=$(type -P "${BASH_REMATCH[1]}"); then sed -i "1c#!$found" "$file"; fi
  done
}

received=()
receive() {
  [[ " ${received[*]} " != *" $1 "* ]] || return 0
  received+=("$1")
  local next
  for next in $(cat /dev/null "$1"/nix-support/propagated-*); do receive "$next"; done
}
for list in deps{BuildBuild,BuildTarget,HostHost,TargetTarget}{,Propagated} {nativeB,propagatedNativeB,b,propagatedB}uildInputs; do
  entries="${list}[*]"
  for input in ${!entries}; do receive "$input"; done
done
for input in "${received[@]}"; do
  addToSearchPath inputPath "$input/bin"
  if [ -d "$input/include" ]; then NIX_CFLAGS_COMPILE+=" -isystem $input/include"; fi
  if compgen -G "$input/lib/lib*" >/dev/null; then NIX_LDFLAGS+=" -L$input/lib -Wl,-rpath,$input/lib"; fi
  if [ -f "$input" ]; then source "$input"; fi
  if [ -f "$input/nix-support/setup-hook" ]; then source "$input/nix-support/setup-hook"; fi
done
PATH=${inputPath:+$inputPath:}$PATH
for hook in "${envHooks[@]}"; do
  for input in "${received[@]}"; do "$hook" "$input"; done
done
shopt -u nullglob

unpackPhase() {
  local hook
  for curSrc in ${srcs[*]:-$src}; do
    if [ -d "$curSrc" ]; then cp -r "$curSrc" "$(basename "$curSrc" | cut -c 34-)" && continue; fi
    for hook in "${unpackCmdHooks[@]}"; do "$hook" && continue 2; done
    tar -xf "$curSrc"
  done
  chmod -R u+w .
  cd "${sourceRoot:-$(echo */)}"
}
patchPhase() { for file in ${patches[*]}; do patch -p1 <"$file"; done; }
configurePhase() { if [ -e configure ]; then bash configure --prefix="$out" ${configureFlags[*]}; fi; }
buildPhase() { if [ -e Makefile ]; then make ${makeFlags[*]}; fi; }
checkPhase() { make check; }
installPhase() { if grep -qs '^install:' Makefile; then make install; fi; }
installCheckPhase() { :; }
fixupPhase() {
  mkdir -p "$out" "${!outputDev}"
  runHook fixupOutput
  patchShebangs "$out"
  local support=${!outputDev}/nix-support passed="${propagatedBuildInputs[*]} ${dev:+$out}"
  if [ -n "${passed// /}" ]; then mkdir -p "$support" && echo $passed >"$support/propagated-build-inputs"; fi
  if [ -n "$setupHook" ]; then mkdir -p "$support" && sed "s|@out@|$out|g" "$setupHook" >"$support/setup-hook"; fi
}

if [ -n "$buildCommandPath" ]; then buildCommand=$(cat "$buildCommandPath"); fi
if [ -n "$buildCommand" ]; then
  eval "$buildCommand"
  exit
fi
for phase in ${phases:-unpackPhase patchPhase $preConfigurePhases configurePhase buildPhase checkPhase installPhase \
  $preFixupPhases fixupPhase installCheckPhase $preDistPhases}; do
  stem=${phase%Phase}
  case $stem in
  unpack) [ -n "$src${srcs[*]}" ] && [ -z "$dontUnpack" ] || continue ;;
  check) [ -n "$doCheck" ] || continue ;;
  installCheck) [ -n "$doInstallCheck" ] || continue ;;
  esac
  runHook "pre${stem^}"
  eval "${!phase:-$phase}"
  runHook "post${stem^}"
done
