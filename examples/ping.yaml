# A UAV pings a sensor as it flies past, and is answered only while it is in range.
version: 1
name: ping
vars: {speed: 60, altitude: 10, size: 56}

environment:
  pathloss: {model: log-distance, exponent: 3, reference_loss: 46.6777}

defaults:
  radio: {chip: cc2650, channel: 26, power: 5}

nodes:
  sensor:
    position: [0, 0, 0.1]
    radio: {attach: ip}   # no program: its kernel answers
  uav:
    mobility:
      waypoints: [[-180, 0, "${altitude}"], [180, 0, "${altitude}"]]
      speed: "${speed}"
    run: [ping, -i, "0.1", -w, "6", -s, "${size}", sensor]
    metrics:
      replies: bytes from
      rtt_ms: {match: 'time=([\d.]+)', take: mean}

expect:
  - metrics.replies > 10
  - link("uav", "sensor").lost.weak > 0
