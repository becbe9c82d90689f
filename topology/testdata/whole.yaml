# A scenario with some of everything.
version: 1
name: whole
duration: 60s
vars:
  motes: 2
  height: 30
  greeting: hello
  flags: [-i, 0.20]
  loss: {model: log-distance, exponent: 3}
origin: {lat: 51.4496, lon: -0.2704}
environment:
  pathloss: ${loss}
defaults:
  radio: {channel: 20, antenna: dipole}
nodes:
  gateway:
    position: [0, 0, ${height} ft]
    run: echo ${greeting} from ${node.name} in ${HOME} at ${attach}
    env: {GREETING: ${greeting}}
    exit: [1, 2]
    forward: true
    addresses: 2001:db8::1/64
    routes: [{to: default, via: modem}]
    limits: {cpu: 50%, memory: 64 MiB, processes: 20}
    gps: true
  backend:
    radio: {attach: none}
    run: [ping, ${flags}, gateway]
    metrics:
      rtt: {match: 'time=([\d.]+)', take: mean}
  modem:
    radio: {attach: xbee, baud: 57600, device: /dev/ttyUSB0, registers: {AP: 2}}
    run: cat
    start: 2s
    input: [+++, {after: OK, send: ATVR, delay: 50ms}]
  mote:
    count: ${motes}
    layout: {random: {radius: 40}}
    traffic: {to: gateway, payload: 50, rate: 10}
    battery: 220 mAh
  field:
    layout: {file: field.csv}
links:
  - {between: [gateway, mote], extra_loss: 3}
interferers:
  - {name: office, model: wifi, channel: 6}
wires:
  - [gateway, backend]
ports:
  - {node: gateway, port: 5683, protocol: udp}
events:
  - {at: 10s, node: mote, do: radio-off, for: 5s}
  - {at: 20s, do: degrade, between: [gateway, mote-1], delivery: 50%, for: 5s}
  - {at: 30s, do: jam, channel: 20, for: 1s}
  - {at: 40s, node: gateway, do: exec, run: "echo ${greeting}"}
expect:
  - link("mote-1", "gateway").delivered > 10 * ${motes}
  - {eventually: metrics.rtt < 50, within: 10s}
