# A UAV collects from a field of Contiki-NG motes over TSCH and RPL. It needs a build of Contiki-NG's example rpl-udp.
#
#   make -C contiki-ng/examples/rpl-udp TARGET=cooja MAKE_MAC=MAKE_MAC_TSCH
#   emud run example:contiki-tsch --set build=$PWD/contiki-ng/examples/rpl-udp/build/cooja
#
# Run `make TARGET=cooja clean` first if the folder has a build for CSMA.
version: 1
name: contiki-tsch
clock: virtual
duration: 10min
vars:
  build: contiki-ng/examples/rpl-udp/build/cooja   # the folder with the two libraries
  speed: 3

environment:
  pathloss: {model: log-distance, exponent: 3, reference_loss: 46.7}

defaults:
  radio: {attach: contiki, power: 0, antenna: dipole}

nodes:
  # The collector is the root of RPL and the coordinator of TSCH, so the routes and the time follow it around the field.
  uav:
    mobility: {orbit: {centre: [0, 0, 20], radius: 25}, speed: "${speed}"}
    run: ["${build}/udp-server.cooja"]
    drift: 10
    metrics:
      collected: Received request
  sensor:
    count: 9
    layout: {grid: {spacing: 40}}
    position: [0, 0, 1]
    run: ["${build}/udp-client.cooja"]
    drift: -10
    metrics:
      sent: Sending request

expect:
  - all(group("sensor"), .log contains "Received response")
  - metrics.collected > 300
