# libcoap's client writes to its server and reads back (Debian: libcoap3-bin).
version: 1
name: coap
duration: 30s
stop_when_met: true

nodes:
  sensor:
    position: [0, 0, 1]
    run: coap-server-notls
  uav:
    position: [20, 0, 30]
    run: |
      until coap-client-notls -B 1 coap://sensor/time | grep :; do sleep 0.1; done   # until the server listens
      coap-client-notls -m put -e 'soil is dry' coap://sensor/example_data
      coap-client-notls coap://sensor/example_data

expect:
  - node("uav").log contains "soil is dry"
