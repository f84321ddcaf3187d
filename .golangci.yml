version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - errorlint
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        - (github.com/jackc/pgx/v5.Tx).Rollback
    staticcheck:
      dot-import-whitelist:
        - github.com/interlock-cad/interlock/internal/testkit
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Tests read better with the test kit's few words in scope.
      - path: _test\.go
        text: dot-imports
      # A test's connections end with the test.
      - path: _test\.go
        linters: [noctx, bodyclose]

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/interlock-cad

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
