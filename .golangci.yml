version: "2"
run:
  timeout: 10m
  allow-serial-runners: true
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
linters:
  default: standard
  enable: [depguard, errorlint, misspell, revive, unconvert, usetesting]
  exclusions:
    presets: [std-error-handling]
  settings:
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,*testing.B,testing.TB"}]
        - name: dot-imports
        - name: error-return
        - name: indent-error-flow
        - name: receiver-naming
        - name: var-naming
    depguard:
      rules:
        mobility:
          files: ["${base-path}/mobility/**", "!$test"]
          deny:
            - {pkg: "github.com/emud-testbed/emud/emud", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/topology", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/protocols", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/nodes", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/images", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/vradio", desc: imports run down the table of rooms}
        vradio:
          files: ["${base-path}/vradio/**", "!$test"]
          deny:
            - {pkg: "github.com/emud-testbed/emud/emud", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/topology", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/protocols", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/nodes", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/images", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/internal/clock", desc: imports run down the table of rooms}
            - {pkg: "os/exec", desc: not this room's job}
            - {pkg: "net$", desc: not this room's job}
            - {pkg: "syscall", desc: not this room's job}
            - {pkg: "golang.org/x/sys", desc: not this room's job}
        images:
          files: ["${base-path}/images/**", "!$test"]
          deny:
            - {pkg: "github.com/emud-testbed/emud/emud", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/topology", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/protocols", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/nodes", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/vradio", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/mobility", desc: imports run down the table of rooms}
        nodes:
          files: ["${base-path}/nodes/**", "!$test"]
          deny:
            - {pkg: "github.com/emud-testbed/emud/emud", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/topology", desc: imports run down the table of rooms}
            - {pkg: "github.com/emud-testbed/emud/protocols", desc: imports run down the table of rooms}
        topology:
          files: ["${base-path}/topology/**", "!$test"]
          deny:
            - {pkg: "github.com/emud-testbed/emud/emud", desc: imports run down the table of rooms}
            - {pkg: "os/exec", desc: not this room's job}
        protocols:
          files: ["${base-path}/protocols/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/emud-testbed/emud/protocols
            - github.com/emud-testbed/emud/nodes/sdk
            - github.com/emud-testbed/emud/vradio/frame
            - github.com/emud-testbed/emud/vradio/lowpan
