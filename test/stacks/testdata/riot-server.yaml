# A Linux program connects to a RIOT host, and sends the CoAP request GET /riot/board.
duration: 5s
clock: virtual
vars:
  riot: ./gcoap_example.elf
  host: riot
  first: nib route add 8 default fe80::1
  second: ifconfig 8 add 2001:db8::2/64
nodes:
  linux:
    run: [bash, -c, 'sleep 2; exec 3<>/dev/udp/$0/5683; printf "\x40\x01\x00\x01\xb4riot\x05board" >&3; dd bs=99 count=1 <&3', "${host}"]
    exit: any
  riot:
    position: [10, 0, 0]
    radio: {attach: zep}
    run: ["${riot}", -z, "${attach}", "--eui64=${node.eui64}"]
    input: [{at: 1s, send: "${first}"}, {delay: 200ms, send: "${second}"}]
