name: kpp
title: From k-means++ starts
datasets: ${suites.paper}
methods: [kmeans, ksil]  # the first is the baseline
seeds: 42-161
start: k-means++
protocols:
  published:
    temperature: 1
    temperatures: {wine: 2, breast_cancer: 2, sms_spam: 2, leukemia: 2}
    params: {kmeans: {max_iter: 300}}
