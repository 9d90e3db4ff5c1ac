#!/usr/bin/env bash
# Builds a release from this repository's history, with its own dependencies, for the tests
# of the upgrade and of mixed versions. It does nothing if OUTPUT is that build already.
#
#   build-release.sh OUTPUT [COMMIT]
#
# COMMIT is the latest release by default. The first is 968f663.
set -euo pipefail

output=$(realpath -m "${1:?usage: $0 OUTPUT [COMMIT]}")
wanted=${2:-3bc978a6b6d5266c35c6527c2880f42e13227754}
cd "$(dirname "$0")/.."

if go version -m "$output" 2>/dev/null | grep -F "version.Commit=$wanted" >/dev/null; then
  exit
fi
if ! release=$(git rev-parse --quiet --verify "$wanted^{commit}"); then
  echo "this clone lacks the commit $wanted; run 'git fetch --unshallow'" >&2
  exit 1
fi
source=$(mktemp -d)
trap 'rm -rf "$source"' EXIT
git archive "$release" | tar -x -C "$source"
make -C "$source" build BINARY="$output" VERSION="${release:0:7}" COMMIT="$release"
