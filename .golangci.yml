version: "2"
run:
  build-tags: [e2e]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - intrange
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  exclusions:
    presets: [std-error-handling] # Close, and printing
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [revoker]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
