#!/usr/bin/env bash
# Measures docs/data and draws docs/img again. rival.json comes from training, and the plot of
# the search's time from `make bench`.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work" ./cmd/ersc
ersc=$work/ersc

"$ersc" demo -o "$work"
"$ersc" eval --model all --feedback none,ranked --json >"$work/results.json"
"$ersc" eval --model all -o "$work/ladder"
mv "$work/ladder/reconstructions.png" "$work"
"$ersc" plot "$work/results.json" docs/data/rival.json -o "$work/rate-distortion.png"
for name in coding-cost matching gaussian mnist; do
  "$ersc" experiment "$name" -o "$work"
done
cp "$work"/*.json docs/data
cp "$work"/*.png docs/img
