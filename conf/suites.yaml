# @package suites
paper: [leukemia, vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2,
        sms_spam, minds14, bbc_news, r8, banking77, clinc150, stl10]
# Datasets that the method was not developed on. Nothing is tuned on them.
extra: [iris, glass, ecoli, dermatology, banknote, segment, optdigits, letter]
paper_methods: [kmeans, lof_kmeans, ilof_kmeans, ow_kmeans, ksil]
# The real tables on which the recipe is developed.
development_tables: [jeon/birds_bones_and_living_habits, jeon/blood_transfusion_service_center,
  jeon/breast_cancer_wisconsin_original, jeon/classification_in_asteroseismology, jeon/cnae9,
  jeon/date_fruit, jeon/diabetic_retinopathy_debrecen, jeon/echocardiogram,
  jeon/epileptic_seizure_recognition, jeon/fashion_mnist, jeon/fetal_health_classification,
  jeon/fraud_detection_bank, jeon/harbermans_survival,
  jeon/heart_attack_analysis_prediction_dataset, jeon/hepatitis, jeon/hiva,
  jeon/human_stress_detection, jeon/imdb, jeon/mobile_price_classification, jeon/olivetti_faces,
  jeon/parkinsons, jeon/ph_recognition, jeon/pumpkin_seeds, jeon/raisin,
  jeon/siberian_weather_stats, jeon/skillcraft1_master_table_dataset, jeon/spambase,
  jeon/spectf_heart, jeon/street_view_house_numbers, jeon/user_knowledge_modeling,
  jeon/water_quality, jeon/weather, jeon/wine_quality, jeon/wireless_indoor_localization,
  jeon/yeast, jeon/zoo, tables/*, iris, glass, ecoli, dermatology, banknote, segment, optdigits,
  letter, leukemia, vehicle, ionosphere, mice_protein, diabetes, wine, breast_cancer, htru2]
