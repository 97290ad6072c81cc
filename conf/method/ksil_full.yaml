label: K-Sil recipe
color: "#661100"
estimator: ksil.AutoKSil  # what `ksil cluster` does, with its own preparation
input: dataframe
tracks: {texts: {kind: text}, pictures: {kind: image}}
selector: own
developed_on: [jeon/*, tables/*, texts/*, gagolewski/*]
cite: [semoglou2026]
