duration: 4s
clock: virtual
vars: {riot: ./gnrc_networking.elf}
defaults:
  radio: {attach: zep}
  run: ["${riot}", -z, "${attach}", "--eui64=${node.eui64}"]
nodes:
  a: {input: [{at: 1s, send: "ping -c 5 -i 300 fe80::2"}]}
  b: {position: [9000, 0, 0]}
