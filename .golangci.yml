version: "2"
run:
  build-tags: [e2e]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - intrange
    - lll
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    lll: {line-length: 140, tab-width: 4}
    depguard:
      rules:
        providers-are-handed-on:
          files: ["**/internal/**", "!$test", "!**/internal/cli/cli.go", "!**/internal/token/redact/*.go"]
          deny: [{pkg: revoker/internal/provider/all, desc: take a provider.Set}]
  exclusions:
    presets: [std-error-handling] # Close, and printing
    rules:
      - {path: _test\.go, linters: [lll]} # a table's row reads best on one line
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [revoker]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
