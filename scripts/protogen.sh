#!/usr/bin/env bash
# Runs buf on proto/ with imports taken from the Go module cache, so it needs no
# network beyond the module proxy.
#
#   protogen.sh            regenerate the Go code and the OpenAPI document
#   protogen.sh check      lint, and refuse what would break proto/baseline.binpb
#   protogen.sh baseline   promise today's definitions: rewrite the baseline
#
# TOOLS names the folder for the pinned tools (default build/tools).
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
tools=${TOOLS:-$root/build/tools}
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
export PATH="$tools:$PATH"
cd "$root"

# need PACKAGE VERSION installs a tool unless that version is there.
need() {
  go version -m "$tools/${1##*/}" 2>/dev/null | grep -E "^\s+mod\s+\S+\s+$2\s" >/dev/null ||
    GOBIN=$tools go install "$1@$2"
}

module_dir() {
  go mod download "$1"
  go list -m -f '{{.Dir}}' "$1"
}

# import MODULE FOLDER NAME... copies proto folders out of a module.
import() {
  local from
  from=$(module_dir "$1")/$2
  for name in "${@:3}"; do
    cp -R "$from/$name" "$work/imports/"
    chmod -R u+w "$work/imports"
  done
}

need github.com/bufbuild/buf/cmd/buf v1.75.0
mkdir "$work/imports" "$work/proto"
cp -R proto/cumulus "$work/proto/"
cp proto/buf*.yaml "$work/"
import github.com/cosmos/gogoproto . gogoproto
import github.com/cosmos/cosmos-proto proto cosmos_proto
import github.com/grpc-ecosystem/grpc-gateway third_party/googleapis google
import github.com/cosmos/cosmos-sdk proto amino cosmos tendermint
cd "$work"

case ${1:-generate} in
generate)
  need github.com/cosmos/gogoproto/protoc-gen-gocosmos v1.7.2
  need github.com/grpc-ecosystem/grpc-gateway/protoc-gen-grpc-gateway v1.16.0
  need github.com/grpc-ecosystem/grpc-gateway/protoc-gen-swagger v1.16.0
  buf format --write proto
  buf generate proto
  cp -R proto/cumulus "$root/proto/"
  cp -R gen/github.com/cumulusnet/cumulus/. "$root/"
  buf generate --template buf.openapi.yaml --path proto/cumulus/audit/v1/query.proto
  sed -e 's|"title": "cumulus/audit/v1/query.proto"|"title": "Cumulus REST API"|' -e 's|"version not set"|"v1"|' \
    openapi/cumulus/audit/v1/query.swagger.json >"$root/internal/web/swagger/openapi.json"
  ;;
check)
  buf lint proto
  buf breaking proto --exclude-imports --against "$root/proto/baseline.binpb"
  ;;
baseline)
  buf build proto --exclude-source-info --output "$root/proto/baseline.binpb"
  ;;
*)
  echo "usage: $0 [generate|check|baseline]" >&2
  exit 2
  ;;
esac
