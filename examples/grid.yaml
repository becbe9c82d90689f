# A thousand radios, 30 m apart, each broadcast once per second. The receiver and the signal levels are those of ns-3's lr-wpan.
version: 1
name: grid
clock: virtual
duration: 60s
record: summary
vars: {nodes: 1000}

environment:
  pathloss: {model: log-distance, exponent: 3, reference_loss: 46.6777}

nodes:
  mote:
    count: ${nodes}
    layout: {grid: {spacing: 30}}
    # ns-3 finds the channel busy whenever it is receiving a frame, down to 5 dB below the noise floor.
    radio: {receiver: ns-3, channel: 11, power: 0, noise_floor: -106.99, cca_threshold: -111.99}
    traffic: {to: broadcast, payload: 50, rate: 1}
