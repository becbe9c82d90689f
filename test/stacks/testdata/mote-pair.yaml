duration: 10s
clock: virtual
vars: {mote: ./standin.cooja}
defaults: {radio: {attach: contiki}, run: ["${mote}"]}
nodes:
  a:
    drift: 40
    input: [store kept, random, {at: 1s, send: send 7 hello}, {at: 6s, send: load}]
  b:
    position: [10, 0]
    mote: {id: 7, boot_delay: 500ms}
    input: [{at: 2s, send: time}]
events:
  - {at: 3s, do: press, node: b}
  - {at: 4s, do: exec, node: b, run: [sh, -c, 'echo "command in $EMUD_NODE"']}
  - {at: 5s, do: restart, node: a}
