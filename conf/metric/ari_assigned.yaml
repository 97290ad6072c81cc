label: ARI, noise assigned
description: The adjusted Rand index once each row that a method calls noise has joined the cluster
  of its nearest clustered row.
function: ksil.metrics.ari_with_noise_assigned
takes: [truth, labels, X]
on_request: true
cite: [hubert1985]
in_main_summary: false  # none of the paper's methods leaves noise
