name: sample
inputs: [trace.parquet]
window: whole
methods: [mmpp-moments, multiscale]
rate: 10Mbit/s
buffer: 20
target: {loss: 1e-2}
