# TSMP: a MAV circles through a mesh of randomly placed nodes. In what share of the frames does it hear an ADV?
version: 1
name: tsmp-adv
clock: virtual
duration: 10m
vars: {nodes: 20, settle: 6m, slot: 10ms, slots: 50, count_unheard: true}

environment:
  pathloss: {model: log-distance, exponent: 3}
  fading: {model: rician, k: 4}
  capture: false                       # as in the paper's model: two overlapping ADVs are both lost

defaults:
  radio: {chip: at86rf231, attach: sdk}

nodes:
  base:
    position: [0, 0, 1]
    run: [emud, node, tsmp-node, --base, --slot, "${slot}", --slots, "${slots}", "--count-unheard=${count_unheard}"]
  mote:
    count: ${nodes}
    position: [0, 0, 1]
    layout: {random: {radius: 120}}
    drift: 20
    run: [emud, node, tsmp-node, --slot, "${slot}", --slots, "${slots}", "--count-unheard=${count_unheard}"]
  mav:                                 # starts counting when the mesh has had time to form
    mobility: {orbit: {centre: [0, 0, 2], radius: 60}, speed: 3}
    run: [emud, node, tsmp-mav, --mode, listen, --after, "${settle}", --slot, "${slot}", --slots, "${slots}"]

expect:
  - metrics.adv_share > 0.1
