duration: 1s
clock: virtual
vars: {riot: ./gnrc_networking.elf, cli: ./ot-cli-ftd, rfsim: ./ot-rfsim}
defaults: {exit: any}
nodes:
  riot: {run: ["${riot}", -z, "[::1]:17754"]}
  shell: {run: "sleep 0.1; ${cli} 1"}
  swapped: {radio: {attach: openthread}, run: ["${rfsim}", "1"]}
  serial: {run: "cat ${attach}"}
  innocent: {run: [sleep, "5"]}
