name: extra_suite
title: Datasets that the paper does not use
module: experiments.studies.main_table
datasets: ${suites.extra}
methods: ${suites.paper_methods}
focus: ksil
baseline: kmeans
