version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - depguard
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
    # The walls of docs/architecture.md. Tests may start whatever they need.
    depguard:
      rules:
        workstation:
          list-mode: lax
          files: ["**/internal/workstation/**", "!$test"]
          deny: &product
            - {pkg: github.com/interlock-cad/interlock, desc: it is beyond a wall; see docs/architecture.md}
            - {pkg: github.com/jackc/pgx, desc: only the server has a database}
          allow:
            - github.com/interlock-cad/interlock/client
            - github.com/interlock-cad/interlock/internal/workstation
            - github.com/interlock-cad/interlock/internal/freecad
            - github.com/interlock-cad/interlock/internal/destinations
            - github.com/interlock-cad/interlock/internal/durable
            - github.com/interlock-cad/interlock/internal/problem
            - github.com/interlock-cad/interlock/internal/recordrules
            - github.com/interlock-cad/interlock/internal/s3
            - github.com/interlock-cad/interlock/internal/text
        sdk:
          list-mode: lax
          files: ["**/client/**", "!$test"]
          deny: *product
          allow:
            - github.com/interlock-cad/interlock/client
            - github.com/interlock-cad/interlock/internal/freecad/delta
            - github.com/interlock-cad/interlock/internal/durable
            - github.com/interlock-cad/interlock/internal/problem
            - github.com/interlock-cad/interlock/internal/recordrules
            - github.com/interlock-cad/interlock/internal/text
        freecad:
          list-mode: lax
          files: ["**/internal/freecad/**", "!$test"]
          deny: *product
          allow:
            - github.com/interlock-cad/interlock/internal/freecad
        shared:
          list-mode: lax
          files: ["**/internal/{destinations,durable,problem,recordrules,s3,text}/**", "!$test"]
          deny: *product
          allow:
            - github.com/interlock-cad/interlock/internal/problem
            - github.com/interlock-cad/interlock/internal/text
        server:
          files: ["**/{checkpoints,dag,migrations,records,sessions,sse,subscriptions,sweepers}/*.go", "**/internal/server/**", "!$test"]
          deny:
            - {pkg: github.com/interlock-cad/interlock/internal/workstation, desc: the server knows no workstation's code}
            - {pkg: github.com/interlock-cad/interlock/internal/ops, desc: the tools use the server and not the reverse}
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
