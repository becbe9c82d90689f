# The UIWP bench test of Figure 8: the time from a session's first Ack to its first Data frame, with three sensors.
version: 1
name: uiwp-latency
clock: virtual
duration: 60s
record: summary
vars:
  mac: uiwp                            # or contikimac
  rate: 8                              # channel checks per second
  t_ae: 2s
  data_timer: 80                       # in ticks; longer than a check interval at every rate of the figure

defaults:
  radio: {chip: cc2650, channel: 26, power: 5, attach: sdk}

nodes:                                 # as in the authors' firmware, there are no retries and an upload is one frame
  sink:
    position: [0, 0, 1]
    run: >-
      exec emud node uiwp-sink --mac ${mac} --check-rate ${rate} --retries 0 --t-ne ${data_timer} --t-de ${data_timer}
      --t-ae ${t_ae} --max-acks 3
  sensor:
    count: 3
    position: [0, 0, 1]
    layout: {random: {radius: 2}}
    run: >-
      exec emud node uiwp-sensor --mac ${mac} --check-rate ${rate} --retries 0 --t-ne ${data_timer} --t-de ${data_timer}
      --keep --stored 4

expect:
  - metrics.uploads >= 10
