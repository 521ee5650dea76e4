# The race detector needs cgo, so it runs only where there is a C compiler.
RACE := $(shell [ "$$(go env CGO_ENABLED)" = 1 ] && command -v "$$(go env CC)" >/dev/null && echo -race)

# Programs that `make tools` builds go here, and come first on the path.
TOOLS ?= $(CURDIR)/bin/tools
export PATH := $(TOOLS):$(PATH)

.PHONY: bench build test lint interop generate tools

build:
	CGO_ENABLED=0 go build -trimpath -o bin/pcep-gnmid ./cmd/pcep-gnmid

test:
	go test $(RACE) ./...

lint:
	go vet -tags interop,soak,bench ./...
	golangci-lint run

INTEROP_PACKAGES = ./test/interop ./internal/store ./bridge/internal/datastore ./bridge/internal/cluster ./server
interop:
	go test -tags interop -count=1 -v -p 1 -timeout 40m $(INTEROP_PACKAGES)
	go test -C test/bench -tags bench -args -lsps=1000 -runs=1 -duration=200ms

# For example: make bench BENCH="-rows sync,fanout -lsps 20000 -runs 5". It needs Linux.
bench:
	CGO_ENABLED=0 go test -C test/bench -tags bench -run '^TestBench$$' -timeout 0 -args $(BENCH)

generate:
	go run ./internal/yangprep -ietf "$(IETF_YANG_DIR)"

tools:
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
	GOBIN=$(TOOLS) go install -tags custom,inputs.gnmi,outputs.file,serializers.json,serializers.influx \
		github.com/influxdata/telegraf/cmd/telegraf@v1.37.2
