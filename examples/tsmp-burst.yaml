# TSMP: a MAV flies down a tunnel, and streams to the base through a chain of relays that grows to six hops.
version: 1
name: tsmp-burst
clock: virtual
duration: 3m
vars: {mode: burst, start: 90s, channels: 10, mesh_channels: 6, slot: 10ms, slots: 50}

environment:
  pathloss: {model: log-distance, exponent: 5}   # so that a relay hears only the next

defaults:
  radio: {chip: at86rf231, attach: sdk}
  run: >-
    emud node tsmp-node --slot ${slot} --slots ${slots} --mesh-channels ${mesh_channels} --mav-channels ${channels}

nodes:
  base:
    position: [0, 0, 1]
    run: >-
      emud node tsmp-node --base
      --slot ${slot} --slots ${slots} --mesh-channels ${mesh_channels} --mav-channels ${channels}
  relay:
    count: 5
    position: [11.5, 0, 1]
    layout: {line: 11.5}
    drift: 20
  mav:                                 # waits for the mesh to form
    mobility: {waypoints: [[0, 0, 2], [66, 0, 2]], speed: 1, start: "${start}"}
    run: >-
      emud node tsmp-mav --mode ${mode} --after ${start}
      --slot ${slot} --slots ${slots} --mesh-channels ${mesh_channels} --mav-channels ${channels}

expect:
  - metrics.burst_packets + metrics.mav_records > 0
