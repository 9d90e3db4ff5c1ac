#!/usr/bin/env bash
# Checks the two ways to install the last commit: `make install` in a clone, and
# the archive of `make dist`. Each binary stores and fetches a file on a localnet,
# with the clone gone. BASE_PORT moves the localnet's ports.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
commit=$(git -C "$root" rev-parse HEAD)
work=$(mktemp -d)
localnet=

stop_localnet() {
  [ -n "$localnet" ] || return 0
  kill "$localnet" 2>/dev/null || true
  wait "$localnet"
  localnet=
}
trap 'stop_localnet || true; rm -rf "$work"' EXIT

check() {
  local cumulusd=$1
  cd "$(mktemp -d "$work/run.XXXXXX")"
  "$cumulusd" version | grep -F "$commit"

  "$cumulusd" localnet --dir net --validators 1 --base-port "${BASE_PORT:-26400}" >/dev/null &
  localnet=$!
  until [ -f net/localnet.json ]; do
    kill -0 "$localnet"
    sleep 0.2
  done
  head -c 1000000 /dev/urandom >original
  "$cumulusd" owner put original --yes --home net/owner >/dev/null
  "$cumulusd" owner get 1 fetched --home net/owner
  cmp original fetched
  stop_localnet
}

git clone --quiet --depth 1 "file://$root" "$work/clone"
GOBIN=$work/bin make --silent -C "$work/clone" install dist
tar -C "$work" -xzf "$work"/clone/dist/*.tar.gz
rm -rf "$work/clone"

check "$work/bin/cumulusd"
check "$work"/cumulus-*/cumulusd
echo "both installs work"
