# What is known about the datasets whose cells differ. A finding is shown only for a copy with
# that many rows, the one on which it was made.
protocol: published
datasets:
  vehicle:
    rows: 846
    cause: &umap >-
      We do not have the authors' UMAP embedding, and the same seed need not give the same one
      under other library versions or processors.
  ionosphere: {rows: 351, cause: *umap}
  mice_protein: {rows: 1080, cause: *umap}
  minds14:
    rows: 563
    cause: >-
      The data differs: this copy has 563 rows, 22 of them repeats, and the authors' has 539. On
      539 distinct rows in six random orders, k-means's SIL is .336 to .350 (published .338; .361
      on this copy).
  bbc_news:
    rows: 2225
    cause: >-
      This copy's row order is not known to be the authors', and starts are drawn by row number.
  r8:
    rows: 5485
    cause: "The data differs: this copy has 5,485 rows, and the authors' has 4,936."
  clinc150:
    rows: 23850
    cause: >-
      The data differs: this copy has 23,850 rows, and the authors' has 23,800, so the starts
      differ too. Without 50 out-of-scope rows and in three random orders, k-means's ARI is .543
      to .547 (published .548; .539 on this copy). That accounts for part of the gap; no cause was
      found for the rest.
