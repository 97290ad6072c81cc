name: convergence
title: Convergence
datasets: ${suites.paper}
methods: [ksil]
detail: [bbc_news, mice_protein, htru2]  # SSE and silhouette are drawn for these
