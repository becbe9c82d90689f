vars: {distance: 20}
nodes:
  sensor: {position: [0, 0, 1], run: "echo started; while read line; do echo got $line; done"}
  uav: {position: ["${distance}", 0, 10], radio: {attach: ip}}
  spare: {position: [0, 5, 1], run: "echo started; sleep 600", start: manual}
