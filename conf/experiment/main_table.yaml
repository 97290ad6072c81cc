name: main_table
datasets: [leukemia, vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2,
           sms_spam, minds14, bbc_news, r8, banking77, clinc150, stl10]
methods: [kmeans, lof_kmeans, ilof_kmeans, ow_kmeans, ksil]
