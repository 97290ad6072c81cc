name: recipe
title: The command's default, and each part's worth
module: experiments.studies.recipe
datasets: [jeon/*, iris, glass, ecoli, dermatology, banknote, segment, optdigits, letter, leukemia,
           vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2, sms_spam, minds14,
           bbc_news, r8, banking77, clinc150, stl10, gagolewski/*]
methods: [kmeans_10, ksil_recipe]  # the first is the baseline
seeds: 0  # up to 5,000 rows, the vote does not depend on the seed
max_rows: 3000
without: [codes as gaps, filling from near rows, counting copies once, setting noise aside,
          far groups, K-Sil's weights, unskewing, the graph's pieces, keeping clear clusters, the vote,
          averaging over neighbours, the voters' mixtures, latent classes, the voter on z-scores,
          the voter on ranges, the voter on directions]
