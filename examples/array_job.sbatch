#!/bin/bash
# One study spread over an array job. The arguments are those of `mse run`:
#
#     sbatch --array=0-19 examples/array_job.sbatch study=gulf replicates=1000000 out=big
#
# A task that is pre-empted or runs out of time goes back in the queue, and carries on from its
# finished parts. If tasks are lost in any other way, submit the same line again.
#
#SBATCH --job-name=mse
#SBATCH --array=0-3
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60

# A time limit too short for even one part would otherwise bring the task back for ever.
most_restarts=10

first=$SLURM_ARRAY_TASK_MIN step=${SLURM_ARRAY_TASK_STEP:-1} shards=$SLURM_ARRAY_TASK_COUNT
if ((first + (shards - 1) * step != SLURM_ARRAY_TASK_MAX)); then
  echo "Give --array as a range, such as 0-19. To redo some tasks, submit the whole range again." >&2
  exit 2
fi

# Slurm requeues a pre-empted job itself, but not one whose time is up. So it gives us notice.
requeue() {
  if ((${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    echo "The time limit is near, so this task goes back in the queue." >&2
    # One task's SLURM_JOB_ID is that of the whole array, which would requeue them all.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
  else
    echo "This task has restarted $most_restarts times, and will not again. Give it more --time." >&2
  fi
}
trap 'noticed=1; requeue' USR1

# In the background, as bash would not act on the notice until the command had ended.
mse run "$@" shards="$shards" shard=$(((SLURM_ARRAY_TASK_ID - first) / step)) &
while
  noticed=0
  wait $!
  status=$?
  ((noticed))
do :; done
exit $status
