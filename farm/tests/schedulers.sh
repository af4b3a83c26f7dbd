#!/usr/bin/env bash
# Runs `texod farm` on real Slurm and through openjd-cli, and compares the pictures with a local render's.
#
#   farm/tests/schedulers.sh        as root, on Debian. TEXOD names the program, if it is not to be built
#
# It installs what is missing. Slurm runs without authentication, so all of it has a network and a table of processes
# of its own: nothing outside can reach it, and all that the script started ends with the script.
set -euo pipefail
PATH=$PATH:/usr/sbin

if [ "${1:-}" != inside ]; then
    script=$(realpath "$0")
    cd "$(dirname "$script")/../.."
    [ "$(id -u)" = 0 ] || { echo "Slurm's nodes need root" >&2; exit 1; }
    if [ -z "${TEXOD:-}" ]; then
        cargo build --quiet -p texod-cli
        TEXOD=${CARGO_TARGET_DIR:-target}/debug/texod
    fi
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    if ! type slurmctld slurmd sbatch ip &>/dev/null || ! python3 -c 'import ensurepip' 2>/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            slurmctld slurmd slurm-client iproute2 python3-venv >/dev/null
    fi
    if ! type openjd &>/dev/null; then
        python3 -m venv "$work/python"
        "$work/python/bin/pip" install --quiet --disable-pip-version-check openjd-cli
        PATH=$PATH:$work/python/bin
    fi
    timeout --foreground --signal=KILL 3600 \
        unshare --net --pid --fork --kill-child --mount-proc "$script" inside "$work" "$(realpath "$TEXOD")"
    exit
fi

work=$2
unset "${!TEXOD_@}" "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SCANCEL_@}" "${!SCONTROL_@}"
ip link set lo up
# Slurm resolves no address on a machine that has only 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

# Every path that the farm writes has all that a shell, Slurm or a template might take for more than text.
odd=$'it\'s "$HOME" `id` %j {{Param.Plan}}\n#SBATCH --hold'
mkdir -p "$work/$odd" "$work"/{textures,alone,state,spool}
texod="$work/$odd/texod"
cp "$3" "$texod"

fail() {
    echo "failed: $1" >&2
    find "$work" -name '*.log' -size +0 -exec tail -n 5 {} + | tail -n 150 >&2
    exit 1
}
await() {
    # The deadline only turns a hang into a failure.
    local end=$((SECONDS + 600))
    until "$@"; do
        ((SECONDS < end)) || fail "ten minutes passed without: $*"
        sleep 0.05
    done
}

# Four frames. Each makes a shadow map under the same name, and looks at textures that are only on the servers.
for texture in floor:40 ball:70; do
    "$texod" render -q - -o "$work/source.tif" <<RIB
Format 1024 1024 1 PixelSamples 1 1 Translate 0 0 3 WorldBegin Rotate ${texture#*:} 1 1 0 Torus 1 0.7 0 360 360 WorldEnd
RIB
    "$texod" make -q "$work/source.tif" -o "$work/textures/${texture%:*}.tod"
done
for frame in 1 2 3 4; do
    things="Surface \"paintedplastic\" \"texturename\" \"floor.tod\"
        Patch \"bilinear\" \"P\" [-3 3 1 3 3 1 -3 -3 1 3 -3 1]
        Surface \"paintedplastic\" \"texturename\" \"ball.tod\" Translate -0.$((2 * frame)) 0 -1 Sphere 0.7 -1 1 360"
    cat <<RIB
Option "searchpath" "texture" "$work/textures"
FrameBegin $frame
    Projection "perspective" "fov" 60
    Format 256 256 1 Display "lamp.z" "zfile" "z"
    TransformBegin Translate 0 0 5 WorldBegin $things WorldEnd TransformEnd
    Format 640 480 1 PixelSamples 3 3 PixelFilter "catmull-rom" 4 4
    Display "out/$frame.png" "file" "rgb" Display "+out/$frame.exr" "file" "rgbaz"
    Translate 0 0 5 Rotate 35 0 1 0
    WorldBegin
        LightSource "shadowspot" 1 "intensity" 30 "from" [0 0 -5] "shadowname" "lamp.z"
        $things
    WorldEnd
FrameEnd
RIB
done >"$work/shot.rib"
(cd "$work/alone" && "$texod" render -q "$work/shot.rib")

# Enters a new folder for a job.
begin() { mkdir "$work/$odd/$1" && cd "$work/$odd/$1"; }
farm() { "$texod" farm -q "$work/shot.rib" --regions 2 "$@"; }
same() {
    diff -r out "$work/alone/out" && cmp lamp.z "$work/alone/lamp.z" || fail "$1"
    echo "ok: $1"
}
metric() {
    { printf 'GET /metrics HTTP/1.1\r\n\r\n' >&3; awk "/^texod_$2 / { print int(\$2) }" <&3; } 3<>"/dev/tcp/127.0.0.1/$1"
}

servers=(--server 127.0.0.1:7001,127.0.0.1:7002)
"$texod" serve -q "$work/textures" --listen 127.0.0.1:7001 >"$work/first.out" &
first=$!
"$texod" serve -q "$work/textures" --listen 127.0.0.1:7002 >"$work/second.out" &
second=$!
disown -a
await test -s "$work/first.out" -a -s "$work/second.out"

export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool/%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/%n.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/%n.log
JobCompType=jobcomp/filetxt
JobCompLoc=$work/completed
NodeName=node1 NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 Port=17001 CPUs=2
NodeName=node2 NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 Port=17002 CPUs=2
PartitionName=render Nodes=node1,node2 Default=YES
CONF
# On a node, the folder of textures is empty.
on_node() { unshare --mount sh -c 'mount -t tmpfs none "$0" && exec "$@"' "$work/textures" "$@"; }
slurmctld -D &>/dev/null &
controller=$!
for node in node1 node2; do on_node slurmd -D -N $node &>/dev/null & done
nodes_are_idle() { [ "$(sinfo --noheader --format='%D %t' 2>/dev/null)" = "2 idle" ]; }
queue_is_empty() { local queue; queue=$(squeue --noheader) && [ -z "$queue" ]; }
await nodes_are_idle
echo "$(sinfo --version), $(openjd --version)"

begin 'no servers \ at all'
if farm --frames 1 --slurm --wait &>/dev/null; then fail "the nodes can see the textures"; fi
grep -q 'floor.tod: no such file' shot.farm/logs/* && [ -z "$(ls out)" ] || fail "a job without its textures"
echo "ok: without servers the nodes find no texture, and the job fails with no picture"

begin $'carriage\r\nreturn'
farm --slurm --wait "${servers[@]}" >/dev/null || fail "the Slurm job"
same "four frames on Slurm equal the local render"
grep -q NodeList=node1 "$work/completed" && grep -q NodeList=node2 "$work/completed" || fail "a node had no task"
[ "$(metric 7001 tiles_sent_total)" -gt 0 ] && [ "$(metric 7002 tiles_sent_total)" -gt 0 ] || fail "a server sent no tile"

rm out/2.exr
rm shot.farm/logs/*
farm --slurm --wait "${servers[@]}" >/dev/null || fail "the second submission"
[ "$(ls shot.farm/logs | wc -l)" = 3 ] || fail "the second submission did not have three tasks"
same "a second submission renders and merges only the lost frame"

begin cancelled
ids=($("$texod" farm -q "$work/shot.rib" --frames 1 --regions 1200 --slurm --sbatch=--hold))
[ "${#ids[@]}" = 6 ] && [ "$(squeue --noheader --array | wc -l)" = 2402 ] || fail "stages of more than one array"
squeue --noheader --jobs "${ids[2]}" --format=%E | grep -q "afterany:${ids[0]}_.*afterany:${ids[1]}_" || fail "a dependency"
echo "ok: a stage of 1,200 tasks is two arrays, and the next waits for both"
scancel "${ids[@]}"
await queue_is_empty
if farm --slurm --sbatch=--partition=none "${servers[@]}" 2>message; then fail "sbatch's refusal was not reported"; fi
grep -q 'invalid partition' message || fail "sbatch's refusal: $(cat message)"
echo "ok: options reach sbatch, and its refusal reaches the user"

begin variables
SQUEUE_PARTITION=none SQUEUE_STATES=CD SQUEUE_NAMES=none SQUEUE_FORMAT2=Name SBATCH_JOB_NAME=mine SBATCH_ARRAY_INX=7-9%1 \
    farm --frames 1 --slurm --wait "${servers[@]}" >/dev/null || fail "--wait under the user's variables"
cmp out/1.exr "$work/alone/out/1.exr" && grep -q Name=mine "$work/completed" || fail "the user's variables"
rm -r out
SBATCH_WAIT=1 farm --frames 1 --slurm "${servers[@]}" >/dev/null && cmp out/1.exr "$work/alone/out/1.exr" || fail SBATCH_WAIT
echo "ok: the user's SQUEUE_ variables do not end the wait, and the SBATCH_ ones hold"

# Restarts the controller with these settings, as MaxArraySize needs.
cp "$SLURM_CONF" "$work/usual.conf"
reconfigure() {
    kill "$controller" && wait "$controller" || true
    { cat "$work/usual.conf" && printf '%s\n' "$@"; } >"$SLURM_CONF"
    slurmctld -D &>/dev/null &
    controller=$!
    await nodes_are_idle
}
begin 'small arrays'
reconfigure MaxArraySize=101
ids=($("$texod" farm -q "$work/shot.rib" --frames 1 --regions 150 --slurm --sbatch=--hold --sbatch=--array=0-9%1))
[ "${#ids[@]}" = 6 ] && [ "$(squeue --noheader --array | wc -l)" = 302 ] || fail "arrays of at most 101 tasks"
scontrol show job "${ids[1]}" | grep -q ArrayTaskThrottle=1 || fail "the throttle"
squeue --noheader --jobs "${ids[1]}" --format=%E | grep -q "afterany:${ids[0]}_" || fail "throttled arrays run side by side"
scancel "${ids[@]}"
await queue_is_empty
echo "ok: with MaxArraySize=101 a stage of 150 tasks is two arrays, which keep the throttle and take turns"

begin 'no arrays'
reconfigure MaxArraySize=0
farm --frames 1 --slurm --wait "${servers[@]}" >/dev/null && cmp out/1.exr "$work/alone/out/1.exr" || fail "no arrays"
echo "ok: with arrays turned off, each task is a job"
reconfigure

begin template
farm --openjd job.json "${servers[@]}"
openjd check job.json >check.log 2>&1 || fail "openjd check"
on_node openjd run job.json >run.log 2>&1 || fail "openjd run"
same "the template passes openjd check, and openjd run gives the local render"
farm --openjd job.json "${servers[@]}"
openjd run job.json >run.log 2>&1 && ! grep -q farm-task job.json || fail "the template of a finished job"

begin killed
sent=$(metric 7001 tiles_sent_total)
# All but the first frame's regions are held until the server is dead.
ids=($(farm --slurm --sbatch=--hold "${servers[@]}"))
scontrol release "${ids[0]},${ids[1]},${ids[2]}_0,${ids[2]}_1"
await eval '[ "$(metric 7001 tiles_sent_total)" -gt "$sent" ]'
kill -KILL "$first"
scontrol release "${ids[2]}_[2-7],${ids[3]}"
await queue_is_empty
grep -q '127.0.0.1:7001 is out of use' shot.farm/logs/* || fail "no task met the dead server"
same "the same with one of two servers killed midway"

begin outage
kill -KILL "$second"
if farm --frames 1 --slurm --wait "${servers[@]}" &>/dev/null; then fail "a job with no server succeeded"; fi
grep -q 'no tile server answers' shot.farm/logs/* && [ -z "$(ls out)" ] || fail "a job with no server"
echo "ok: with both servers gone the job fails, and writes no picture"
