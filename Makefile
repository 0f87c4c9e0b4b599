GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
VERSION ?= $(shell git describe --tags --always --dirty)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

.PHONY: build test test-release race lint dist bench bench-night accuracy demo-capture demo-trace screenshot

build:
	CGO_ENABLED=0 go build -trimpath -o bin/burstfit ./cmd/burstfit

test:
	go test ./...

# Tests the archives, an install from a clone, and the Go API against the release's.
test-release:
	go test -tags release -timeout 30m ./internal/dist

# The long tests and those of the public traces start no other goroutines, so they are left out.
race:
	CI= BURSTFIT_TRACES= go test -race -timeout 60m $$(.ci/concurrent-packages)

lint:
	go vet -tags release ./...
	go run $(GOLANGCI_LINT) run ./...

# Builds an archive for each platform, and their checksums, in dist/.
dist:
	go run ./internal/dist -version $(VERSION) -out dist $(PLATFORMS)

# Prints the tables of docs/reference/performance.md. ONLY is a pattern for some of the rows.
bench: build
	go run ./bench/speed -only '$(ONLY)'

# Prints the table of a large nightly run in docs/reference/performance.md.
bench-night: build
	go run ./bench/night

# Prints the tables of docs/reference/accuracy.md.
accuracy:
	go run ./bench/accuracy
	go run ./bench/planning

# Remakes the demo site's capture.
demo-capture:
	go run ./pipelines/internal/democapture > pipelines/sites/demo/office.pcap.gz

# Remakes the trace without headers that the manual's examples use.
demo-trace:
	go run ./cmd/burstfit generate pipelines/sites/demo/source.yaml -n 60000 --seed 1 -o pipelines/sites/demo/office.parquet

# Remakes docs/report.png from the demo site.
screenshot:
	dir=$$(mktemp -d) && go run ./cmd/burstfit run pipelines/sites/demo.yaml --out $$dir && \
	chromium --headless $$(test $$(id -u) -ne 0 || echo --no-sandbox) --disable-gpu --disable-quic --no-first-run \
		--disable-background-networking --disable-component-update --disable-sync --disable-lcd-text --hide-scrollbars \
		--user-data-dir=$$dir/profile --log-level=3 --window-size=1120,1250 --screenshot=docs/report.png file://$$dir/demo/latest/report.html && \
	rm -r $$dir
