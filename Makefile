VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
COMMIT  ?= $(shell git rev-parse HEAD 2>/dev/null)
GOLANGCI_LINT ?= golangci-lint

BINARY  := build/cumulusd
ARCHIVE  = cumulus-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)

# Every target compiles with the same flags, so they all share one build cache.
stamp   := github.com/cosmos/cosmos-sdk/version
LDFLAGS := -s -w -X $(stamp).Version=$(VERSION) -X $(stamp).Commit=$(COMMIT)

.PHONY: demo build install test bench bench-load lint proto dist clean

build:
	go build -ldflags '$(LDFLAGS)' -o $(BINARY) ./cmd/cumulusd

install:
	go install -ldflags '$(LDFLAGS)' ./cmd/cumulusd

# The end-to-end tests mostly wait for blocks, so more of them run at once than there are cores.
test: build
	go test $$(go list ./... | grep -v '/e2e$$')
	CUMULUSD='$(CURDIR)/$(BINARY)' go test -count=1 -parallel 8 -timeout 35m ./e2e ./offchain/e2e

# The name reaches the demo as it was typed, unread by make or the shell.
unexport FILE
demo: export CUMULUS_DEMO_FILE := $(value FILE)
demo: build
	go build -o build/demo ./scripts/demo
	@build/demo $(BINARY) "$$CUMULUS_DEMO_FILE"

# Rewrites the figures of docs/evaluation.md and docs/performance.md, which explains ONLY, QUICK and BASELINE.
bench: build
	go build -ldflags '-s -w' -o build/measure ./offchain/bench
	build/measure -cumulusd $(BINARY) -only '$(ONLY)' -baseline '$(BASELINE)' $(if $(QUICK),-quick)

# LOAD_DEALS, LOAD_FILE_BYTES, LOAD_PERIODS, LOAD_ROUNDS, LOAD_INTERVAL and LOAD_WINDOW change its size.
bench-load: build
	CUMULUSD='$(CURDIR)/$(BINARY)' go test -run '^$$' -bench '^BenchmarkLoad$$' -benchtime 1x -timeout 30m ./e2e

lint:
	$(GOLANGCI_LINT) run ./...

proto:
	scripts/protogen.sh

dist: build
	rm -rf 'dist/$(ARCHIVE)'
	mkdir -p 'dist/$(ARCHIVE)'
	cp -R $(BINARY) LICENSE README.md docs 'dist/$(ARCHIVE)'
	tar -C dist -czf 'dist/$(ARCHIVE).tar.gz' '$(ARCHIVE)'
	rm -r 'dist/$(ARCHIVE)'

clean:
	rm -rf build dist
