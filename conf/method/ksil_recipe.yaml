label: The default
color: "#661100"
estimator: baselines.recipes.PartialRecipe  # ksil.AutoKSil, whole unless `without` names a part
cite: [semoglou2026]
