duration: 5s
clock: virtual
vars: {cli: ./thread}
nodes:
  n:
    radio: {attach: openthread, channel: 15}
    run: ["${cli}"]
    input:
      - {send: dataset init new, once: true}
      - {after: Done, send: dataset}
      - {at: 1s, send: send 8 0}
      - {after: Done, send: send 9 0}
      - {at: 4s, send: dataset}
events:
  - {at: 2s, node: n, do: restart}
