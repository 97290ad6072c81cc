name: stl10_stand_in
title: stl10's protocol on 1,000 CIFAR-10 pictures, as a stand-in
module: experiments.studies.main_table
datasets: [stl10_stand_in]
methods: ${suites.paper_methods}
focus: ksil
baseline: kmeans
