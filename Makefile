# The race detector needs cgo, so it runs only where there is a C compiler.
RACE := $(shell [ "$$(go env CGO_ENABLED)" = 1 ] && command -v "$$(go env CC)" >/dev/null && echo -race)

# Programs that `make tools` builds go here, and come first on the path.
TOOLS ?= $(CURDIR)/bin/tools
export PATH := $(TOOLS):$(PATH)

# Outside a git checkout both are empty, and the binary calls itself devel.
VERSION ?= $(shell test -e .git && git describe --tags --always --dirty 2>/dev/null)
COMMIT ?= $(shell test -e .git && git describe --always --abbrev=40 --exclude '*' --dirty 2>/dev/null)
STAMP = -X main.version=$(VERSION) -X main.commit=$(COMMIT)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
SHA256SUM := $(shell command -v sha256sum || echo shasum -a 256)

.PHONY: dist bench build test lint interop generate tools soak

build:
	CGO_ENABLED=0 go build -trimpath -ldflags '$(STAMP)' -o bin/pcep-gnmid ./cmd/pcep-gnmid

# -count=1 because Go's cache cannot see the binary that the end-to-end tests build.
test:
	go test $(RACE) -count=1 ./...

lint:
	go vet -tags interop,soak,bench ./...
	golangci-lint run

INTEROP_PACKAGES = ./test/interop ./internal/store ./bridge/internal/datastore ./bridge/internal/cluster ./server
interop:
	go mod download # now, since the tests build programs in a namespace with no network
	go test -tags interop -count=1 -v -p 1 -timeout 40m $(INTEROP_PACKAGES)
	$(MAKE) soak SOAK="-seed 1 -kills 24 -endurance 20s"
	go test -C test/bench -tags bench -args -lsps=1000 -runs=1 -duration=200ms

# For example: make bench BENCH="-rows sync,fanout -lsps 20000 -runs 5". It needs Linux.
bench:
	CGO_ENABLED=0 go test -C test/bench -tags bench -run '^TestBench$$' -timeout 0 -args $(BENCH)

# For example: make soak SOAK="-seed 7 -kills 500 -endurance 10m". It needs Linux.
soak:
	go test -tags soak -count=1 -v -timeout 0 ./test/soak -args $(SOAK)

generate:
	go run ./internal/yangprep -ietf "$(IETF_YANG_DIR)"

tools:
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
	GOBIN=$(TOOLS) go install -tags custom,inputs.gnmi,outputs.file,serializers.json,serializers.influx \
		github.com/influxdata/telegraf/cmd/telegraf@v1.37.2

dist:
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		export CGO_ENABLED=0 GOOS=$${platform%/*} GOARCH=$${platform#*/}; \
		name=pcep-gnmid_$(or $(VERSION),devel)_$${GOOS}_$${GOARCH}; \
		go build -trimpath -ldflags '-s -w $(STAMP)' -o dist/$$name/pcep-gnmid ./cmd/pcep-gnmid; \
		cp -R LICENSE NOTICE $(wildcard README.md docs examples) dist/$$name; \
		go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/pcep-gnmid | sort -u | \
			while read -r module dir; do \
				for file in "$$dir"/LICEN[CS]E* "$$dir"/COPYING* "$$dir"/NOTICE*; do \
					if [ -f "$$file" ]; then printf '\n==== %s\n\n' "$$module"; cat "$$file"; fi; \
				done; \
			done > dist/$$name/THIRD-PARTY-LICENSES; \
		tar -C dist --owner=0 --group=0 --numeric-owner -czf dist/$$name.tar.gz $$name; \
		rm -r dist/$$name; \
	done
	cd dist && $(SHA256SUM) *.tar.gz > SHA256SUMS
