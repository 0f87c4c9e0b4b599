nodes:
  - {name: edge, load: 0.5, buffer: 10}
sources:
  - {model: source.yaml, node: edge}
