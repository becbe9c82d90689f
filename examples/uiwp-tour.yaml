# UIWP: a UAV passes over known sensors, each on the course and at the height that suit its antenna, and returns to base.
version: 1
name: uiwp-tour
clock: virtual
duration: 5m
vars:
  speed: 10
  tour: ${scenario.dir}/uiwp-tour/sensors.csv    # in the format that --sensors-out writes
  passes: ${scenario.dir}/uiwp-tour/passes.csv

defaults:
  radio: {chip: cc2650, channel: 26, power: 5, attach: sdk, cca_threshold: -100}

links:                                 # as in uiwp-pass
  - {between: [weather, uav], extra_loss: 26.25}
  - {between: [gauge, uav], extra_loss: 26.25}

nodes:
  uav:                                 # --reach 0 keeps its speed constant, so each sensor sends what fits in one pass
    position: [0, 0, 1]
    run: [emud, node, uiwp-sink, --visit, pass, --tour, "${tour}", --passes, "${passes}", --cruise, "${speed}", --reach, 0]
  weather:
    position: [150, 0, 0.05]
    radio: {antenna: inverted-f}
    run: [emud, node, uiwp-sensor, --gps, --stored, 20000]
  gauge:
    position: [150, 220, 0.05]
    heading: 60
    radio: {antenna: inverted-f}
    run: [emud, node, uiwp-sensor, --gps, --stored, 20000]

stop_when_met: true
expect:
  - {name: the UAV lands, eventually: metrics.landed == 1}
  - metrics.visits == 2
  - metrics.samples > 0
