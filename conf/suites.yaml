# @package suites
paper: [leukemia, vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2,
        sms_spam, minds14, bbc_news, r8, banking77, clinc150, stl10]
# Datasets that the method was not developed on. Nothing is tuned on them.
extra: [iris, glass, ecoli, dermatology, banknote, segment, optdigits, letter]
paper_methods: [kmeans, lof_kmeans, ilof_kmeans, ow_kmeans, ksil]
# A suite gives the datasets of one split, and those that repeat one another count once.
tables: [jeon/*, tables/*, iris, glass, ecoli, dermatology, banknote, segment, optdigits, letter,
         leukemia, vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2]
leaderboard: [jeon/*, tables/*, iris, glass, ecoli, dermatology, banknote, segment, optdigits, letter,
              leukemia, vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2,
              texts/*, sms_spam, minds14, bbc_news, r8, banking77, clinc150, pictures/*, gagolewski/*]
