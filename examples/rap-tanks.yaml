# RAP: five sensors in fish tanks report through two relays to a gateway, at 433 MHz.
version: 1
name: rap-tanks
clock: virtual
duration: ${duration}
vars: {tx_sleep: 0.2, rx_sleep: 0.6, period: 60, duration: 3600}   # seconds

environment:
  pathloss: {model: log-distance, exponent: 2.7}

defaults:
  radio: {chip: rfm69hcw, attach: sdk}
  battery: 2000 mAh

nodes:
  gateway:   # writes nodes/gateway/readings.csv in the run's folder
    position: [0, 0, 2]
    run: exec emud node rap-gateway --id 254 --listen-mhz 434.5 --rx-sleep ${rx_sleep}
  relay-shelter:
    position: [-40, 20, 2]
    run: exec emud node rap-relay --id 129 --listen-mhz 433 --send-mhz 434.5 --tx-sleep ${tx_sleep} --rx-sleep ${rx_sleep}
  relay-outdoors:
    position: [35, -15, 2]
    run: exec emud node rap-relay --id 130 --listen-mhz 433 --send-mhz 434.5 --tx-sleep ${tx_sleep} --rx-sleep ${rx_sleep}
  tanks-35:
    position: [-55, 30, 1]
    run: exec emud node rap-sensor --id 35 --parent 129 --send-mhz 433 --tx-sleep ${tx_sleep} --period ${period}
  tanks-36:
    position: [-50, 38, 1]
    run: exec emud node rap-sensor --id 36 --parent 129 --send-mhz 433 --tx-sleep ${tx_sleep} --period ${period}
  tanks-69:
    position: [50, -25, 1]
    run: exec emud node rap-sensor --id 69 --parent 130 --send-mhz 433 --tx-sleep ${tx_sleep} --period ${period}
  tanks-70:
    position: [58, -12, 1]
    run: exec emud node rap-sensor --id 70 --parent 130 --send-mhz 433 --tx-sleep ${tx_sleep} --period ${period}
  tanks-71:
    position: [45, -35, 1]
    run: exec emud node rap-sensor --id 71 --parent 130 --send-mhz 433 --tx-sleep ${tx_sleep} --period ${period}

expect:
  - metrics.origins == 5
