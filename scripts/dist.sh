#!/usr/bin/env bash
# Builds dist/ersc-VERSION-OS-ARCH.tar.gz for this system: the program, ONNX Runtime and the
# licences. It prints the archive's path.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

go build -trimpath -ldflags='-s -w' -o "$work/ersc" ./cmd/ersc
name=ersc-$("$work/ersc" --version | awk '{print $NF}')-$(go env GOOS)-$(go env GOARCH)
stage=$work/$name
mkdir -p "$stage/licenses/onnxruntime" dist

library=$(env -u ERSC_ONNXRUNTIME "$work/ersc" runtime | sed -n 's/^library  *//p')
if [ ! -f "$(dirname "$library")/ThirdPartyNotices.txt" ]; then
  echo "dist: $library comes without its licences; remove it, and let ersc fetch one with pip" >&2
  exit 1
fi
cp "$work/ersc" "$library" LICENSE README.md "$stage"
cp -R docs "$stage"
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

tar -C "$work" -czf "dist/$name.tar.gz" "$name"
echo "dist/$name.tar.gz"
