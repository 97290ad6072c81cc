name: temperature
title: What the temperature does
datasets: [blobs]
methods: [ksil]
seeds: 0
start: k-means++
values: [0.2, 2]
params: {ksil: {learning_rate: 0}}  # holds τ still
