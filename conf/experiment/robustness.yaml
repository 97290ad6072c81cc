name: robustness
title: The flaws of real tables
datasets: ${suites.tables}
methods: [kmeans_10, ksil_default, ward, gmm, ksil_full]
without_k: [kmeans_10, ksil_full]  # those of the methods that also run without being told k
selector: silhouette  # for a method that needs a k, and names no `selector` of its own
without: []  # parts of the recipe to leave out in turn, named as in experiment=recipe
seeds: 0
max_rows: 1000
flaws:
  gaps: {function: data_prep.flaws.gaps, strengths: [0.03, 0.1, 0.3], label: Gaps, unit: Share of the cells}
  skipped: {function: data_prep.flaws.skipped, strengths: [0.2, 0.4, 0.6], label: Skipped columns, unit: Share of the rows}
  copies: {function: data_prep.flaws.copies, strengths: [1, 3, 9], label: Copies of a column, unit: Copies}
  unrelated: {function: data_prep.flaws.unrelated, strengths: [1, 3, 9], label: Unrelated columns, unit: Columns}
  codes: {function: data_prep.flaws.codes, strengths: [0.01, 0.03, 0.1], label: −999 for a gap, unit: Share of a column}
  outliers: {function: data_prep.flaws.outliers, strengths: [0.005, 0.02, 0.05], label: Gross outliers, unit: Share of the rows}
  far_group: {function: data_prep.flaws.far_group, strengths: [3, 10, 30], label: A rare far group, unit: Standard deviations}
only: null  # [gaps,codes] runs just those flaws
strengths: all  # or middle
pooled: [gaps, skipped, copies, unrelated, codes]  # the flaws of the overall figure, at their middle strengths
