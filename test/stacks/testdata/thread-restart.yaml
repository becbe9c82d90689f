duration: 30s
clock: virtual
vars: {cli: ./ot-cli-ftd}
nodes:
  n:
    radio: {attach: openthread}
    run: ["${cli}", "1"]
    input:
      - {send: dataset init new, once: true}
      - {after: Done, send: dataset commit active, once: true}
      - {after: Done, send: ifconfig up}
      - {after: Done, send: thread start}
      - {at: 10s, send: networkkey}
      - {at: 25s, send: networkkey}
events:
  - {at: 15s, node: n, do: restart}
