# TSMP: a relay dies, and readings from beyond it go on arriving. With `--set parents=1` the mesh is a tree.
version: 1
name: tsmp-mesh
clock: virtual
duration: 4m
vars: {parents: 2, victim: near-1, readings: 1, max_cells: 8}

environment:
  pathloss: {model: log-distance, exponent: 5}   # so that a node hears only its own row and the rows next to it

defaults:
  radio: {chip: at86rf231, attach: sdk}
  run: emud node tsmp-node --slots 50 --parents ${parents} --max-cells ${max_cells} --every 0

nodes:
  base:
    position: [0, 0, 1]
    run: emud node tsmp-node --base --slots 50
  near-1: {position: [11, 2, 1], drift: 20}
  near-2: {position: [11, -2, 1], drift: -20}
  far-1: {position: [22, 2, 1], drift: -10}
  far-2: {position: [22, -2, 1], drift: 10}
  sensor:                              # takes its readings in every frame, twice a second
    position: [33, 0, 1]
    drift: 20
    run: emud node tsmp-node --slots 50 --parents ${parents} --max-cells ${max_cells} --every 1 --readings ${readings}

events:
  - {at: 2m, do: radio-off, node: "${victim}"}

expect:
  - metrics.joined == 5 && metrics.readings > 300
  - metrics.longest_gap_s < 10         # a tree fails this if the victim is on the sensor's route
