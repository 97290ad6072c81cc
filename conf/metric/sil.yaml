label: SIL
description: The mean margin of a row between the method's two nearest centres, from 0 to 1.
function: ksil.metrics.mean_margin
takes: [X, centers]
cite: [semoglou2026]
