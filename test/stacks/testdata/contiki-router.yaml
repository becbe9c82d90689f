# A Linux node pings a mote two hops away, through a border router on the serial port of another mote.
duration: 3min
clock: virtual
stop_when_met: true
vars:
  radio: ./border-router.cooja
  client: ./udp-client.cooja
  router: ./tunslip6
environment: {pathloss: {model: disk, range: 50}}
nodes:
  radio: {radio: {attach: contiki}, run: ["${radio}"], mote: {serial_port: 60001}}
  mote: {count: 2, position: [40, 0], layout: {line: 40}, radio: {attach: contiki}, run: ["${client}"]}
  host:
    position: [0, 1000]
    radio: {attach: none}
    run: ["${router}", -a, radio, -p, "60001", "fd00::1/64"]
wires: [[radio, host]]
events:
  - {at: 5s, do: exec, node: host, run: "until ping -c 1 -W 2 fd00::203:3:3:3; do sleep 1; done"}
expect:
  - node("host").log contains "bytes from fd00::203:3:3:3"
