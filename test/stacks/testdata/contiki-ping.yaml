# A Contiki-NG mote with the shell and a Linux node ping each other.
duration: 20s
clock: virtual
vars: {mote: ./example.cooja}
nodes:
  mote:
    radio: {attach: contiki}
    run: ["${mote}"]
    input: [{at: 10s, send: "ping fe80::2"}]
  linux:
    position: [10, 0]
    radio: {pan: 0xabcd}
    run: sleep 1; ping -c 3 fe80::201:1:1:1%lowpan0 && ping -c 3 -s 300 fe80::201:1:1:1%lowpan0
expect:
  - node("linux").log matches "308 bytes from.*seq=3"
  - node("mote").log contains "Received ping reply"
