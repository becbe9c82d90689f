# A child polls its parent. Then the network moves to channel 20, where a sniffer that has scanned listens too.
duration: 4s
clock: virtual
vars: {cli: ./thread}
defaults:
  radio: {attach: openthread, channel: 15}
  run: ["${cli}"]
nodes:
  parent:
    input: [extaddr 1, rloc16 0x400, broadcast, {at: 2s, send: channel 20}, {at: 3s, send: send 2 5}]
  child:
    position: [10, 0, 0]
    input: [extaddr 2, rloc16 0x401, {at: 0.5s, send: send 1 1}, {at: 1s, send: poll 0x400 4}, {at: 2s, send: channel 20}]
  sniffer:
    position: [5, 5, 0]
    input: [{at: 0.3s, send: scan}, {at: 2.5s, send: channel 20}, promiscuous enable]
