# Cooja's default medium, with a root beside a grid. The motes boot within a second, as in Cooja.
duration: 600s
clock: virtual
vars: {root: ./udp-server.cooja, other: ./udp-client.cooja, others: 24, stagger: 37ms}
environment: {pathloss: {model: disk, range: 50, interference_range: 100}}
defaults: {radio: {attach: contiki}}
nodes:
  root: {position: [-90, 0], run: ["${root}"]}
  mote:
    count: ${others}
    layout: {grid: {spacing: 30}}
    start: {stagger: "${stagger}"}
    run: ["${other}"]
    metrics: {requests: Sending request, responses: Received response, associated: association done}
