inputs: [../captures/branch-%Y%m%d.pcap]
window: whole
methods: [poisson]
links:
  - {name: line, rate: 20Mbit/s, buffer: 20}
target: {loss: 1%}
