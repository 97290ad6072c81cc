label: UMAP + HDBSCAN
color: "#997700"
estimator: baselines.UMAPHDBSCAN  # it takes no k
tracks: {texts: {metric: cosine}}
