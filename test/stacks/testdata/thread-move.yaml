# A network with a sleepy child moves from channel 15 to 20 at about 50 s. A node that has scanned then sniffs there.
duration: 70s
clock: virtual
vars:
  cli: ./ot-cli-ftd
  attachment: openthread
  dataset: 0e080000000000010000000300000f35060004001fffe00208dead00beef00cafe0708fddead00beef0000051000112233445566778899aabbccddeeff0304656d75640102face04103aa55f91ca47d1e4e71a08cb35e915910c0402a0f7f8
defaults:
  radio: {attach: "${attachment}", channel: 15}
  run: ["${cli}", "${node.id}"]
nodes:
  leader:
    input:
      - dataset set active ${dataset}
      - {after: Done, send: ifconfig up}
      - {after: Done, send: thread start}
      - {at: 20s, send: dataset init active}
      - {after: Done, send: dataset channel 20}
      - {after: Done, send: dataset activetimestamp 5}
      - {after: Done, send: dataset pendingtimestamp 5}
      - {after: Done, send: dataset delay 30000}
      - {after: Done, send: dataset commit pending}
      - {at: 55s, send: ping fe80::2 16 5 1}
  child:
    position: [10, 0, 0]
    start: 10s
    input:
      - extaddr 0200000000000002
      - {after: Done, send: "dataset set active ${dataset}"}
      - {after: Done, send: mode rn}
      - {after: Done, send: ifconfig up}
      - {after: Done, send: thread start}
  sleepy:
    position: [-10, 0, 0]
    start: 12s
    input:
      - dataset set active ${dataset}
      - {after: Done, send: mode -}
      - {after: Done, send: pollperiod 1000}
      - {after: Done, send: ifconfig up}
      - {after: Done, send: thread start}
  sniffer:
    position: [5, 5, 0]
    input:
      - ifconfig up
      - {at: 8s, send: scan 15}
      - {at: 10s, send: ifconfig down}
      - {at: 54s, send: channel 20}
      - {after: Done, send: promiscuous enable}
