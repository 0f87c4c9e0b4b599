# A small site with generated traffic. Run it with
#
#   burstfit run pipelines/sites/demo.yaml
name: demo
inputs: [demo/office.parquet]
links:
  - {name: uplink, rate: 10Mbit/s, buffer: 32KiB}
  - {name: upgrade, rate: 25Mbit/s, buffer: 32KiB}
target:
  loss: 1e-3
growth: 1.2
