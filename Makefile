# The function is built for the architecture that template.yaml names, so the two cannot differ.
ARCH := $(if $(shell grep -E '^ *Architectures:.*arm64' template.yaml),arm64,amd64)
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
DIST ?= dist
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 windows-arm64
FUNCTION_ARCHS ?= amd64 arm64

BUILD := CGO_ENABLED=0 go build -trimpath
FUNCTION := GOOS=linux $(BUILD) -tags lambda.norpc -ldflags '-s -w'
SAM_TARGETS := build-WebhookFunction build-WorkerFunction build-RotationFunction build-NoticeFunction

.PHONY: test dist $(SAM_TARGETS)

test:
	go test ./...

# sam build calls these.
$(SAM_TARGETS):
	GOARCH=$(ARCH) $(FUNCTION) -o "$(ARTIFACTS_DIR)/bootstrap" ./cmd/lambda

dist:
	mkdir -p "$(DIST)" && rm -f "$(DIST)"/revoker-*.zip "$(DIST)"/revoker-*.tar.gz
	set -e; out=$$(cd "$(DIST)" && pwd); work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	for platform in $(PLATFORMS); do \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(BUILD) -ldflags '-s -w -X main.version=$(VERSION)' -o "$$work/" ./cmd/revoker; \
		case $$platform in \
		windows-*) zip -qj "$$out/revoker-$$platform.zip" "$$work/revoker.exe" ;; \
		*) tar -czf "$$out/revoker-$$platform.tar.gz" -C "$$work" revoker ;; \
		esac; \
	done; \
	for arch in $(FUNCTION_ARCHS); do \
		GOARCH=$$arch $(FUNCTION) -o "$$work/bootstrap" ./cmd/lambda; \
		zip -qj "$$out/revoker-function-$$arch.zip" "$$work/bootstrap"; \
	done
	cd "$(DIST)" && shasum -a 256 revoker-* > SHA256SUMS
