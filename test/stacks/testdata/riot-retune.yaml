# Each node gets a command that changes its radio. Then a pings b.
duration: 7s
clock: virtual
vars: {riot: ./gnrc_networking.elf, a: channel 15, b: channel 15, to: "fe80::2"}
defaults:
  radio: {attach: zep}
  run: ["${riot}", -z, "${attach}", "--eui64=${node.eui64}"]
nodes:
  a: {input: [{at: 2s, send: "ifconfig 6 set ${a}"}, {at: 3s, send: "ping -c 3 ${to}"}]}
  b: {position: [5, 0, 0], input: [{at: 2s, send: "ifconfig 6 set ${b}"}]}
