#!/usr/bin/env bash
# One study on whole nodes. Submit it with shoplab's environment active, and again to resume:
#
#   sbatch --nodes 8 deploy/slurm.sh study.yaml [options of shoplab run]
#
#SBATCH --job-name=shoplab
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail
: "${1:?usage: sbatch deploy/slurm.sh STUDY [options of shoplab run]}"

export SHOPLAB_STORE=${SHOPLAB_STORE:-$SLURM_SUBMIT_DIR/shoplab-store}
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
host=${SHOPLAB_HEAD_IP:-$(hostname --ip-address | cut -d ' ' -f 1)}
address=$host:6379
node=(shoplab node --object-store-memory=1000000000)
trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT

# This script runs on the first node, which is the head. It keeps one CPU for the driver.
"${node[@]}" --host "$host" --include-dashboard=false --num-cpus $((SLURM_CPUS_ON_NODE - 1)) &
head=$!
until pgrep --parent "$head" --exact raylet >/dev/null; do
  kill -0 "$head"
  sleep 1
done

if ((SLURM_JOB_NUM_NODES > 1)); then
  others=$((SLURM_JOB_NUM_NODES - 1))
  srun --nodes "$others" --ntasks "$others" --exclude "$SLURMD_NODENAME" --cpu-bind none \
    --no-kill --kill-on-bad-exit=0 --wait 0 "${node[@]}" --address "$address" &
fi

# A minute before the time limit the driver is told to stop, and stores what has finished.
shoplab run "$@" --address "$address" &
driver=$!
trap 'kill -TERM "$driver"; wait "$driver"' TERM
wait "$driver"
