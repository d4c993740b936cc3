#!/usr/bin/env bash
# Installs into a clean environment, and solves a problem outside the checkout.
# Arguments: "wheel" (built from the sdist) and "git" (the committed tree, by URL). By default both.
set -euo pipefail
repository="$(cd "$(dirname "$0")/.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

[ $# -gt 0 ] || set -- wheel git
for way in "$@"; do
    python3 -m venv "$way"
    if [ "$way" = wheel ]; then
        "$way/bin/pip" install --quiet build
        "$way/bin/python" -m build --outdir dist "$repository" >/dev/null
        "$way/bin/pip" install --quiet --no-compile dist/*.whl
    else
        "$way/bin/pip" install --quiet --no-compile "git+file://$repository"
    fi
    "$way/bin/sparsepde" example anisotropic_heat -o "$way.toml"
    "$way/bin/sparsepde" solve "$way.toml" -n 49 --steps 49 --scheme adi -o "$way.npz" --plot "$way.png" | grep "error"
    "$way/bin/python" -c "import sparsepde; assert sparsepde.load_solution('$way.npz').error() < 1e-3"
done
