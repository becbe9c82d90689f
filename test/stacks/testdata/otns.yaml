# OTNS's half of BenchmarkAgainstOTNS. It runs as a node only to get a sandbox and timed output.
# All its output files are disabled. The port also names its socket in /tmp/otns.
vars: {otns: ./otns, rfsim: ./ot-cli-ftd, commands: /dev/null, port: 9000, threads: 1}
nodes:
  otns:
    radio: {attach: none}
    env: {GOMAXPROCS: "${threads}"}
    run: >
      ${otns} -web=false -autogo=false -speed max -seed 1 -listen 127.0.0.1:${port} -ot-cli ${rfsim} -ot-script none
      -logfile off -pcap off -no-replay < ${commands}
    metrics:
      began: {match: '^(> )*0\s*$', take: time}
      ended: {match: '^(> )*300000000\s*$', take: time}
