label: ARI, noise assigned
function: ksil.metrics.ari_with_noise_assigned
takes: [truth, labels, X]
on_request: true
