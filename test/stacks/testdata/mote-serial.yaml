# A program on another node uses a mote's serial port over a wire.
duration: 10min
clock: virtual
stop_when_met: true
vars: {mote: ./standin.cooja}
nodes:
  mote: {radio: {attach: contiki}, run: ["${mote}"], mote: {serial_port: 60001}}
  host:
    radio: {attach: none}
    run: [bash, -c, 'sleep 1; getent hosts host; exec 3<>/dev/tcp/mote/60001; echo "echo over the wire" >&3; cat <&3']
wires: [[mote, host]]
expect:
  - node("host").log contains "127.0.1.1"
  - node("host").log contains "over the wire"
