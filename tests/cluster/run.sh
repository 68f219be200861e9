#!/usr/bin/env bash
# Runs a small sounding and a small sweep on a throw-away SLURM, and compares with a local run.
# Usage: run.sh BIN, the bin folder of an environment with mrsflow[slurm].
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
export PATH=$1:$PATH LOCAL_SLURM_DIR=$work/slurm
chmod 755 "$work"
trap '"$here/local-slurm.sh" stop; rm -rf -- "$work"' EXIT

"$here/local-slurm.sh" start
. "$LOCAL_SLURM_DIR/env"
python "$here/compare.py" "$work"
