label: UMAP + HDBSCAN
description: HDBSCAN on a UMAP embedding in five dimensions, with BERTopic's defaults.
color: "#997700"
estimator: baselines.UMAPHDBSCAN
tracks: {texts: {metric: cosine}, pictures: {metric: cosine}}
cite: [mcinnes2018, campello2013]
selector: own
memory: true
takes_k: false
