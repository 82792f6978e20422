#!/usr/bin/env bash
# One study on whole nodes. Submit it with shoplab's environment active, and again to resume:
#
#   sbatch --nodes 8 deploy/slurm.sh study.yaml [options of shoplab run, such as --requeue 3]
#
#SBATCH --job-name=shoplab
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
: "${1:?usage: sbatch deploy/slurm.sh STUDY [options of shoplab run]}"

export SHOPLAB_STORE=${SHOPLAB_STORE:-$SLURM_SUBMIT_DIR/shoplab-store}
export SBATCH_NO_KILL=1 # tells shoplab that the job has --no-kill
exec shoplab run "$@"
