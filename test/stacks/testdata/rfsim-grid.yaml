# emud's half of BenchmarkAgainstOTNS, which sets the vars.
duration: 300s
clock: virtual
record: summary
vars: {rfsim: ./ot-cli-ftd, nodes: 25, spacing: 15, dataset: ""}
environment:
  pathloss: {model: log-distance, exponent: 3, reference_loss: 46.7}
nodes:
  n:
    count: ${nodes}
    layout: {grid: {spacing: "${spacing}"}}
    radio: {attach: rfsim, power: 0, cca_threshold: -75}   # as under OTNS
    run: ["${rfsim}", "${node.id}", "${attach}", "${node.seed}"]
    input:
      - dataset set active ${dataset}
      - {send: ifconfig up, after: Done}
      - {send: thread start, after: Done}
      - {send: state, at: 299.9s}
      - {send: leaderdata, after: Done}
      - {send: counters mac, after: Done}
