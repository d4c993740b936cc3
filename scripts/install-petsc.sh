#!/usr/bin/env bash
# Installs PETSc, with hypre and Open MPI, and its Python bindings into a virtual environment. For Debian 12.
set -euo pipefail

if [ $# -ne 1 ] || [ ! -x "$1/bin/python" ]; then
    echo "Usage: $0 VENV, where VENV is an existing virtual environment" >&2
    exit 2
fi
python="$(cd "$1" && pwd)/bin/python"
export PETSC_DIR=/usr/lib/petsc

packages=(libpetsc-real-dev openmpi-bin gcc python3-dev)
if ! dpkg --status "${packages[@]}" >/dev/null 2>&1; then
    as_root=()
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${packages[@]}" >/dev/null
fi
version="$(awk '/define PETSC_VERSION_(MAJOR|MINOR|SUBMINOR) /{printf "%s%s", dot, $3; dot="."}' "$PETSC_DIR/include/petscversion.h")"

# The mpi4py wheel finds the system's Open MPI. An mpich wheel beside it would bring a second, clashing MPI.
"$python" -m pip install --quiet mpi4py

# petsc4py has no wheels, and this version needs build tools that are too old to keep around.
build="$(mktemp -d)"
trap 'rm -rf "$build"' EXIT
"$python" -m venv "$build/tools"
"$build/tools/bin/pip" install --quiet setuptools==65.5.0 wheel==0.45.1 cython==0.29.37 "numpy>=2"
# -O0 touches only the bindings, and saves minutes.
CFLAGS=-O0 "$build/tools/bin/pip" wheel --quiet --no-build-isolation --no-deps --wheel-dir "$build" "petsc4py==$version"
"$python" -m pip install --quiet --no-deps "$build"/petsc4py-*.whl
echo "Installed petsc4py $version"
