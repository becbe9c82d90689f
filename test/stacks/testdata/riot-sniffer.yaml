duration: 4s
clock: virtual
vars: {riot: ./gnrc_networking.elf}
defaults:
  radio: {attach: zep}
  run: ["${riot}", -z, "${attach}", "--eui64=${node.eui64}"]
nodes:
  a: {input: [{at: 2s, send: "ping -c 3 -i 200 fe80::2"}]}
  b: {position: [5, 0, 0]}
  sniffer: {position: [0, 5, 0], input: [{at: 1s, send: ifconfig 6 promisc}]}
