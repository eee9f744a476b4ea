#!/usr/bin/env bash
# Builds dist/ersc-VERSION-OS-ARCH.tar.gz for this system: the program, ONNX Runtime and the
# licences. It prints the archive's path. Given an absolute path, it puts them in that folder
# instead, as the Python wheel needs.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

program=$work/ersc$(go env GOEXE)
go build -trimpath -ldflags='-s -w' -o "$program" ./cmd/ersc
name=ersc-$("$program" --version | awk '{print $NF}')-$(go env GOOS)-$(go env GOARCH)
stage=${1:-$work/$name}
mkdir -p "$stage/licenses/onnxruntime"

library=$(env -u ERSC_ONNXRUNTIME "$program" runtime | sed -n 's/^library  *//p')
if [ ! -f "$(dirname "$library")/ThirdPartyNotices.txt" ]; then
  echo "dist: $library comes without its licences; remove it, and let ersc fetch one with pip" >&2
  exit 1
fi
cp "$program" "$library" LICENSE "$stage"
cp "$(dirname "$library")"/{LICENSE,ThirdPartyNotices.txt} "$stage/licenses/onnxruntime"
cp datasets/mnist/README.md "$stage/licenses/MNIST.md"
cp "$(go env GOROOT)/LICENSE" "$stage/licenses/Go.txt"
cp "$(go list -f '{{.Dir}}' golang.org/x/image/font/gofont/goregular)/../ttfs/README" "$stage/licenses/Go-fonts.txt"
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/ersc | sort -u |
  while read -r module folder; do
    mkdir -p "$stage/licenses/$module"
    find "$folder" -maxdepth 1 \( -iname '*licen[cs]e*' -o -iname 'copying*' \) -exec cp -R {} "$stage/licenses/$module" \;
  done
chmod -R u+w "$stage"
[ $# -eq 0 ] || exit 0

cp -R README.md docs "$stage"
mkdir -p dist
tar -C "$work" -czf "dist/$name.tar.gz" "$name"
echo "dist/$name.tar.gz"
