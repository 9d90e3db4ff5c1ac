#!/usr/bin/env bash
# Builds the first release from this repository's history, with its own dependencies, for the tests
# of the upgrade and of mixed versions. It does nothing if OUTPUT is that build already.
#
#   build-release.sh OUTPUT
set -euo pipefail

release=968f663e552c62d4fc88686e782d9fb89794f04f
output=$(realpath -m "${1:?usage: $0 OUTPUT}")
cd "$(dirname "$0")/.."

if go version -m "$output" 2>/dev/null | grep -F "version.Commit=$release" >/dev/null; then
  exit
fi
if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
  echo "this clone lacks the commit $release; run 'git fetch --unshallow'" >&2
  exit 1
fi
source=$(mktemp -d)
trap 'rm -rf "$source"' EXIT
git archive "$release" | tar -x -C "$source"
make -C "$source" build BINARY="$output" VERSION="${release:0:7}" COMMIT="$release"
