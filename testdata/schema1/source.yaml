schema: 1
kind: mmpp
parameters: {generator: [[-40, 40], [10, -10]], rates: [3000, 200]}
sizes: {bytes: [64, 1500], probabilities: [[0.5, 0.5]]}
