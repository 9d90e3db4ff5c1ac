#!/usr/bin/env bash
# Runs a whole deal with the server's chunks in a real S3 server: Ceph's radosgw,
# over a one-node cluster that lives in memory, on loopback and in a temporary
# folder. Then it runs the store's conformance suite on the same bucket.
#
#   scripts/s3-deal.sh [FILE]     default: 40 MB of random bytes; at most about 500 MB
#
# It needs Go, curl, jq and Debian's radosgw, ceph-mon and ceph-osd, but not root.
# It uses 200 ports from BASE_PORT (default 28000). CUMULUSD names a binary to use.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
base=${BASE_PORT:-28000}
for tool in ceph ceph-mon ceph-osd monmaptool radosgw radosgw-admin curl jq; do
  command -v "$tool" >/dev/null || {
    echo "$tool is missing: apt-get install --no-install-recommends radosgw ceph-mon ceph-osd curl jq" >&2
    exit 1
  }
done
if [[ -z ${CUMULUSD:-} ]]; then
  make -C "$root" --silent build
  CUMULUSD=$root/build/cumulusd
fi

work=$(mktemp -d)
ceph_pids=()
cumulus_pids=()
finish() {
  local status=$?
  ((status == 0)) || tail -n 15 "$work"/*.log >&2 || true
  kill "${cumulus_pids[@]}" 2>/dev/null || true
  kill -9 "${ceph_pids[@]}" 2>/dev/null || true # The cluster holds nothing worth a slow shutdown.
  wait 2>/dev/null
  rm -rf "$work"
}
trap finish EXIT
trap 'exit 130' INT TERM

# await WHAT COMMAND... repeats a command until it succeeds.
await() {
  for _ in $(seq 600); do
    if "${@:2}" >/dev/null 2>&1; then return; fi
    sleep 0.5
  done
  echo "gave up waiting for $1" >&2
  exit 1
}

# ceph_daemon NAME COMMAND... runs one in the background.
ceph_daemon() {
  "${@:2}" -f >>"$work/$1.log" 2>&1 &
  ceph_pids+=($!)
}

echo "== Starting radosgw"
monitor=127.0.0.1:$((base + 100))
endpoint=http://127.0.0.1:$((base + 101))
fsid=$(cat /proc/sys/kernel/random/uuid)
export CEPH_CONF=$work/ceph.conf
cat >"$CEPH_CONF" <<CONF
[global]
fsid = $fsid
mon host = [v2:$monitor]
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
ms bind port min = $((base + 110))
ms bind port max = $((base + 199))
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
run dir = $work
crash dir = $work
admin socket =
log file = $work/\$name.log
mon cluster log file = $work/cluster.log
mon data = $work/mon
mon data avail crit = 0
osd data = $work/osd
osd objectstore = memstore
memstore device bytes = 2147483648
osd crush chooseleaf type = 0
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
rgw data = $work
rgw dns name = localhost
rgw frontends = beast endpoint=${endpoint#http://}
rgw thread pool size = 32
CONF
mkdir "$work/mon" "$work/osd"
{
  monmaptool --create --fsid "$fsid" --addv a "[v2:$monitor]" "$work/monmap"
  ceph-mon --mkfs -i a --monmap "$work/monmap"
  ceph_daemon mon.a ceph-mon -i a
  ceph --connect-timeout 120 osd create
  ceph-osd -i 0 --mkfs
  ceph_daemon osd.0 ceph-osd -i 0
  ceph_daemon gateway radosgw
} >>"$work/setup.log" 2>&1
await radosgw curl --silent --fail --max-time 5 "$endpoint"

export AWS_ACCESS_KEY_ID=cumulus AWS_SECRET_ACCESS_KEY=only-for-this-run
export AWS_EC2_METADATA_DISABLED=true AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null
unset AWS_PROFILE AWS_SESSION_TOKEN
radosgw-admin user create --uid cumulus --display-name cumulus \
  --access-key "$AWS_ACCESS_KEY_ID" --secret "$AWS_SECRET_ACCESS_KEY" >>"$work/setup.log" 2>&1

# s3 METHOD PATH makes a signed request with no body.
s3() {
  curl --silent --show-error --fail --request "$1" "$endpoint/$2" \
    --aws-sigv4 aws:amz:us-east-1:s3 --user "$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY" \
    --header "x-amz-content-sha256: UNSIGNED-PAYLOAD"
}
s3 PUT chunks
options="region=us-east-1&use_path_style=true&endpoint=$endpoint"
store="s3://chunks/server?$options"

echo "== Starting a localnet, and its server on $store"
net=$work/net
"$CUMULUSD" localnet --dir "$net" --validators 1 --base-port "$base" --no-server >"$work/localnet.log" 2>&1 &
cumulus_pids+=($!)
await "the localnet" test -s "$net/localnet.json"
"$CUMULUSD" server start --home "$net/server" --store "$store" 2>"$work/server.log" &
cumulus_pids+=($!)
await "the server" curl --silent --fail "$(jq -r .metrics.server "$net/localnet.json")/healthz"

file=${1:-$work/random.bin}
[[ $# -gt 0 ]] || head -c 40000000 /dev/urandom >"$file"
owner() { "$CUMULUSD" owner "$@" --home "$net/owner"; }
scrub() { "$CUMULUSD" server scrub --home "$net/server" --store "$store"; }

echo "== Storing $file"
deal=$(owner put "$file" --yes --periods 2 --rounds 4 --interval 6 --window 100 --output json | jq -r .deal_id)
packs=$(s3 GET chunks | grep -o '<Key>[^<]*\.pack' | cut -c6-)
echo "The bucket holds $(wc -l <<<"$packs") packs."
owner status "$deal" --wait
scrub

echo "== Fetching it"
owner get "$deal" "$work/fetched"
cmp "$file" "$work/fetched"

echo "== Losing the last pack"
s3 DELETE "chunks/$(tail -n 1 <<<"$packs")"
if scrub; then
  echo "scrub missed the loss" >&2
  exit 1
fi

echo "== The store's conformance suite"
(cd "$root" && CUMULUS_TEST_S3="s3://chunks/suite?$options" go test -count=1 -v -run 'TestConformance/^s3$' ./offchain/internal/store | grep -v '^=== ')
echo "== The deal completed on radosgw, and the fetched file is identical."
