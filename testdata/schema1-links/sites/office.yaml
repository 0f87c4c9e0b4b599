inputs: [../captures/office-%Y%m%d.pcap.gz]
trace: {to: 8s}
direction: each
local: [192.0.2.0/24]
methods: [mmpp-moments]
growth: 1.5
links:
  - {name: uplink, rate: 15Mbit/s, buffer: 128KiB}
  - {name: upgrade, rate: 50Mbit/s, buffer: 128KiB}
target: {loss: 0.1%}
