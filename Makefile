# The race detector needs cgo, so it runs only where there is a C compiler.
RACE := $(shell [ "$$(go env CGO_ENABLED)" = 1 ] && command -v "$$(go env CC)" >/dev/null && echo -race)
GOLANGCI_LINT ?= golangci-lint

.PHONY: build test lint interop generate

build:
	CGO_ENABLED=0 go build -trimpath -o bin/pcep-gnmid ./cmd/pcep-gnmid

test:
	go test $(RACE) ./...

lint:
	go vet -tags interop,soak,bench ./...
	$(GOLANGCI_LINT) run

interop:
	go test -tags interop -count=1 -v -p 1 -timeout 40m ./test/interop/...

generate:
	go run ./internal/yangprep -ietf "$(IETF_YANG_DIR)"
