#!/usr/bin/env bash
# Checks every way to install ersc away from its checkout, starting from the last commit.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
module=github.com/ersc/ersc
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "$root" "$work/clone"
git -C "$work/clone" checkout --quiet -B main

# step TITLE moves to a new, empty folder.
step() {
  echo "== $1"
  cd "$(mktemp -d "$work/step.XXXX")"
}

step "go install"
(cd "$work/clone" && GOBIN=$work/bin go install ./cmd/ersc)
"$work/bin/ersc" demo --limit 200
test -s ersc-demo.png

step "the archive, with no Go, Python, cache or fetching"
tar -xzf "$work/clone/$("$work/clone/scripts/dist.sh")" --strip-components=1
env -i PATH=/nonexistent HOME="$PWD" ERSC_OFFLINE=1 ./ersc demo --limit 200
test -s ersc-demo.png -a -s licenses/onnxruntime/LICENSE

step "an outside Go module, from a local git URL"
cp -R "$root/scripts/testdata/outside/." .
(
  export GOPRIVATE=$module GIT_ALLOW_PROTOCOL=file GIT_CONFIG_COUNT=1
  export GIT_CONFIG_KEY_0=url.file://$work/clone.insteadOf GIT_CONFIG_VALUE_0=https://$module
  go mod init outside
  go mod edit -require "$(go list -m -f '{{.Path}}@{{.Version}}' "$module@$(git -C "$work/clone" rev-parse HEAD)")"
  go mod tidy
  go run ./images
  CGO_ENABLED=0 go run ./sample
)

# train SOURCE installs the Python package from there, and then trains, exports and codes.
train() {
  "$root/.venv/bin/python" -m venv venv
  # PyTorch takes gigabytes, so the dependencies are borrowed from the checkout's environment.
  packages='import sysconfig; print(sysconfig.get_path("purelib"))'
  "$root/.venv/bin/python" -c "$packages" >"$(venv/bin/python -c "$packages")/borrowed.pth"
  venv/bin/pip install --quiet --ignore-installed --no-deps "$1"
  venv/bin/python -c 'import sys, ersc_export, ersc_training as t; assert t.__file__.startswith(sys.prefix)'
  venv/bin/ersc-train mnist-24 -o model --set limit=600 --set validation=100 --set epochs=1 --set estimator_epochs=1
  "$work/bin/ersc" eval --model model --limit 20
}

# codec SOURCE installs the codec's Python package from there, into the environment of this
# folder, and runs its page of the manual with no Go, cache or fetching.
codec() {
  venv/bin/pip install --quiet "$1"
  local bare=(env -i PATH=/nonexistent HOME="$PWD" ERSC_OFFLINE=1 venv/bin/python)
  "${bare[@]}" -m ersc convert mnist:test --limit 1000 -o digits.npy
  sed -n '/^```python/,/^```$/{/^```/!p}' "$root/docs/python.md" | "${bare[@]}" -
}

step "Python's codec, from a wheel, with NumPy alone"
"$root/.venv/bin/python" -m build --wheel --outdir "$work/codec" "$work/clone/python" >/dev/null
"$root/.venv/bin/python" -m venv venv
codec "$work"/codec/*.whl

step "Python's training, from a wheel"
"$root/.venv/bin/python" -m build --wheel --outdir . "$work/clone" >/dev/null
train ./*.whl

step "both in one environment, from a local git URL"
train "git+file://$work/clone"
codec "git+file://$work/clone#subdirectory=python"
venv/bin/ersc-train --help >/dev/null
echo "every installation works"
