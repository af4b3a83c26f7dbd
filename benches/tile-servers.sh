#!/usr/bin/env bash
# The figures in docs/tile-servers.md, on loopback. Each part ends by itself within a minute or two.
#
#   benches/tile-servers.sh                  all three parts
#   benches/tile-servers.sh load             cached tiles a second, and memory, with up to 1,000 connections
#   benches/tile-servers.sh cold [SCENE]     a cold render through a server, beside a local one
#   benches/tile-servers.sh farm [SCENE]     the bytes that 16 workers move, and the share that peers answer
#
# A SCENE's folder is what is served. The default is a room that is made under target/, with 300 MB of textures.
# The word living-room stands for the picture of scenes/room.rib.
# TEXOD names the program to measure, if it is not to be built. PROFILE is Cargo's for the rest, if not release.
set -euo pipefail
scene=${2:-}
[[ $scene =~ ^(living-room)?$ ]] || scene=$(realpath -e "$scene")
TEXOD=${TEXOD:+$(realpath "$TEXOD")}
cd "$(dirname "$0")/.."

if [ -z "$TEXOD" ]; then
    cargo build --quiet --release -p texod-cli
    TEXOD=$(realpath "${CARGO_TARGET_DIR:-target}/release/texod")
fi
export TEXOD
# The bare socket's two ends are in one process.
ulimit -Sn 4096
for part in ${1:-load cold farm}; do
    cargo test --quiet --profile "${PROFILE:-release}" -p texod-server --bench tile_servers -- "$part" ${scene:+"$scene"}
    echo
done
