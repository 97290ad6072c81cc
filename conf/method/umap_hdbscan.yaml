label: UMAP + HDBSCAN
color: "#997700"
estimator: baselines.UMAPHDBSCAN  # it takes no k
tracks: {texts: {metric: cosine}}
cite: [mcinnes2018, campello2013]
selector: own
