#!/usr/bin/env bash
# Run a command beside a real one-node Slurm, which is stopped afterwards. Only for tests.
#
#   apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2
#   tests/cluster/with-slurm.sh COMMAND...
#
# Everything runs in a network namespace that has only loopback, and nothing is written to /etc.
# An ordinary user needs user namespaces, and is then Slurm's administrator too. Root runs the
# daemons, and runs the command as PWMF_SLURM_USER or SUDO_USER if either is set.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

if [[ ! ${PWMF_SLURM:-} ]]; then
    as_user=()
    [[ $EUID == 0 ]] || as_user=(--user --map-current-user --keep-caps)
    PWMF_SLURM=starting exec unshare "${as_user[@]}" --net --uts bash "$0" "$@"
fi

hostname localhost
ip link set lo up
ip addr add 127.0.0.2/8 dev lo # Slurm resolves no name if 127.0.0.1 is the only address

place=$(mktemp -d /tmp/slurm.XXXXXX)
daemons=()
stop() {
    squeue --all --noheader --format=%i 2>/dev/null | xargs -r scancel || true
    await "the jobs to end" queue_is_empty || true
    ((${#daemons[@]})) && kill "${daemons[@]}" 2>/dev/null
    wait
    rm -rf "$place"
}
start() { # COMMAND...
    "$@" </dev/null >"$place/$1.log" 2>&1 &
    daemons+=($!)
}
await() { # WHAT COMMAND...
    local what=$1 deadline=$((SECONDS + 30))
    shift
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            echo "Gave up waiting for $what." >&2
            tail "$place"/*.log >&2
            return 1
        fi
        sleep 0.2
    done
}
queue_is_empty() { [[ -z $(squeue --all --noheader) ]]; }
node_is_idle() { [[ $(sinfo --noheader --partition=debug --format=%t) == idle ]]; }
trap stop EXIT

chmod 755 "$place"
mkdir "$place"/{bin,state,spool}
export SLURM_CONF=$place/slurm.conf PWMF_SLURM=$place

# Jobs leave the queue's memory at once. `urgent` preempts, and `closed` starts no job.
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$place/munge.socket
StateSaveLocation=$place/state
SlurmdSpoolDir=$place/spool
SlurmctldPidFile=$place/slurmctld.pid
SlurmdPidFile=$place/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 Gres=gpu:1
PartitionName=debug Nodes=ALL Default=YES
PartitionName=urgent Nodes=ALL PriorityTier=9
PartitionName=closed Nodes=ALL State=DOWN
PartitionName=hidden Nodes=ALL Hidden=YES
CONF
echo "Name=gpu File=/dev/zero" >"$place/gres.conf"

# Snakemake's plugin drops SLURM_CONF before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$place/bin/srun"
chmod 755 "$place/bin/srun"
export PATH=$place/bin:$PATH

mungekey --create --keyfile "$place/munge.key"
start munged --foreground --force --key-file "$place/munge.key" --socket "$place/munge.socket" \
    --pid-file "$place/munge.pid" --seed-file "$place/munge.seed"
await munged munge --no-input --socket "$place/munge.socket"
start slurmctld -D
start slurmd -D
await "an idle node" node_is_idle

user=${PWMF_SLURM_USER:-${SUDO_USER:-}}
if [[ $EUID == 0 && $user ]]; then
    install -d -o "$user" "$place/home"
    HOME=$place/home USER=$user LOGNAME=$user \
        setpriv --reuid "$user" --regid "$(id -g "$user")" --init-groups "$@"
else
    setpriv --inh-caps=-all --ambient-caps=-all "$@"
fi
