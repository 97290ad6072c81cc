name: clubench
title: Our rivals beside CLUBench's
module: experiments.report.clubench
datasets: [jeon/*]
methods: [kmeans_10, ward, gmm_full]
seeds: 0-1
max_rows: 3000
