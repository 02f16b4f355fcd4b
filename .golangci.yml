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
    - forbidigo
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
        # The floors, from the top. A rule names those that may import its floor: itself, and the floors above.
        cli:
          files: ["**/internal/**", "!$test", "!**/internal/cli/**"]
          deny: [{pkg: revoker/internal/cli, desc: it is on a higher floor}]
        trial:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial}/**"]
          deny: [{pkg: revoker/internal/trial, desc: it is on a higher floor}]
        app:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app}/**"]
          deny: [{pkg: revoker/internal/app, desc: it is on a higher floor}]
        work:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work}/**"]
          deny: [{pkg: revoker/internal/work, desc: it is on a higher floor}]
        protection:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection}/**"]
          deny: [{pkg: revoker/internal/protection, desc: it is on a higher floor}]
        engine:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine}/**"]
          deny: [{pkg: revoker/internal/engine, desc: it is on a higher floor}]
        sender:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine,sender}/**"]
          deny: [{pkg: revoker/internal/sender, desc: it is on a higher floor}]
        rules:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine,sender,rules}/**"]
          deny: [{pkg: revoker/internal/rules, desc: it is on a higher floor}]
        store:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine,sender,rules,store}/**"]
          deny: [{pkg: revoker/internal/store, desc: it is on a higher floor}]
        job:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine,sender,rules,store,job}/**"]
          deny: [{pkg: revoker/internal/job, desc: it is on a higher floor}]
        settings:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine,sender,rules,store,job,settings}/**"]
          deny: [{pkg: revoker/internal/settings, desc: it is on a higher floor}]
        secret:
          files: ["**/internal/**", "!$test", "!**/internal/{cli,trial,app,work,protection,engine,sender,rules,store,job,settings,secret}/**"]
          deny: [{pkg: revoker/internal/secret, desc: it is on a higher floor}]
        rules-call-nothing:
          files: ["**/internal/{rules,job,secret}/**", "!$test"]
          deny:
            - {pkg: context, desc: take values}
            - {pkg: net/http, desc: take values}
            - {pkg: os, desc: take values}
            - {pkg: github.com/aws, desc: take values}
            - {pkg: revoker/internal/store, desc: take values}
            - {pkg: revoker/internal/flow, desc: take values}
    forbidigo:
      analyze-types: true
      forbid: [{pattern: '^time\.(Now|Since|Until|Sleep|After|AfterFunc|NewTimer|NewTicker|Tick)$', msg: take the time as a value}]
  exclusions:
    presets: [std-error-handling] # Close, and printing
    rules:
      - {path-except: ^internal/rules/, linters: [forbidigo]}
      - {path: _test\.go, linters: [lll, forbidigo]} # a table's row reads best on one line
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [revoker]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
