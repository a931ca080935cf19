#!/usr/bin/env bash
# Print the conda environment that matches uv.lock:  envs/generate.sh > envs/lagcount.yaml
set -euo pipefail
cd "$(dirname "$0")/.."

cat <<'HEAD'
# Generated from uv.lock by envs/generate.sh. Do not edit.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
HEAD
uv export --frozen --no-dev --no-hashes --no-header --no-annotate --no-emit-project |
    sed 's/.*/      - "&"/'
