# UIWP: a UAV leaves its route to hover above the sensors that it finds, and returns to base when its battery is low.
version: 1
name: uiwp-visit
clock: virtual
duration: 150s
vars: {battery: 10}                    # in Wh; at 300 W this is two minutes of flight

environment:
  pathloss: {model: log-distance, exponent: 2.8}

defaults:
  radio: {chip: cc2650, channel: 26, power: 5, attach: sdk}

nodes:
  uav:                                 # writes samples.csv and sensors.csv in nodes/uav
    mobility:
      waypoints: [[0, 0, 0], [0, 0, 20], [1000, 0, 20]]
      speed: 10
    run: [emud, node, uiwp-sink, --visit, hover, --cruise, 10, --flight-battery, "${battery}", --sensors-out, sensors.csv]
  weather:
    position: [100, 50, 0.1]
    heading: 40
    run: [emud, node, uiwp-sensor, --gps, --stored, 6912]
  gauge:
    position: [250, -55, 0.1]
    heading: 300
    run: [emud, node, uiwp-sensor, --gps, --stored, 6912]
  remote:                              # too far for this battery
    position: [800, 20, 0.1]
    run: [emud, node, uiwp-sensor, --gps]

stop_when_met: true
expect:
  - {name: the UAV lands, eventually: metrics.landed == 1}
  - metrics.served >= 2
  - name: a fifth of the battery is left
    check: metrics.flight_battery_wh >= 0.2 * ${battery}
