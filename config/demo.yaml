# Scenario S3 of the paper.
out: results/demo
simulate: {scenario: S3, n_nodes: 10, n_per_group: 200, seed: 1}
shards: 2
