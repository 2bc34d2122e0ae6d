site=$out/lib/python3.11/site-packages
backend=$(sed -n 's/^build-backend = "\(.*\)"/\1/p' pyproject.toml 2>/dev/null || true)
if [ -n "$backend" ]; then python3 -c "import $backend"; fi
mkdir -p "$site/app-1.0.dist-info"
cp -r app "$site"
if [ -e PKG-INFO ]; then cp PKG-INFO "$site/app-1.0.dist-info/METADATA"; fi

mkdir "$out/bin"
printf '#!/usr/bin/env python3\nimport site; [site.addsitedir(p) for p in [%s]]\nimport app\n' \
  "$(printf "'%s/lib/python3.11/site-packages'," $propagatedBuildInputs)" >"$out/bin/app"
chmod +x "$out/bin/app"
wrapProgram "$out/bin/app" --prefix PATH : "$(printf '%s/bin:' $propagatedBuildInputs)"

python3 - "$site" <<'END'
import importlib.metadata as metadata, re, sys
sys.path.insert(0, sys.argv[1])
import app
for distribution in metadata.distributions(path=sys.argv[1:]):
    for line in (distribution.read_text("METADATA") or "").splitlines():
        if line.startswith("Requires-Dist:") and ";" not in line:
            metadata.distribution(re.split(r"[ \[]", line)[1])
END
