# RIOT as `make term` starts it: no address is given. One node is started by a shell.
duration: 6s
clock: virtual
vars: {riot: ./gnrc_networking.elf, flags: []}
defaults:
  radio: {attach: zep}
  run: ["${riot}", -z, "[::1]:17754", "${flags}"]
nodes:
  a: {input: [{at: 1s, send: ping -c 2 -i 500 ff02::1}]}
  b: {position: [5, 0, 0]}
  c: {position: [0, 5, 0], run: "exec ${riot} -z ${attach} ${flags}"}
  linux: {position: [5, 5, 0], radio: {attach: ip}, run: sleep 3; ping -c 1 -W 1 b; true}
