defaults:
  - catalogue  # Every dataset, method and metric, as dataset.<name> and so on.
  - suites
  - protocol: published
  - experiment: main_table
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

action: run  # or plan, plot, list, export or merge; --help says what each does
datasets: null  # [wine,sipu/*,my_folder] replaces the experiment's list
methods: null  # [kmeans,ksil] likewise
seeds: null  # 0-24, [1,5,7] or 3
split: null  # development, test or all; a suite gives its development split unless this is set
steps: null  # [unskew,zscore] or [recipe] replaces the preparation of every dataset
max_rows: null  # a larger dataset gives a fixed sample of this size
results_dir: results/local
n_jobs: -1  # trials at a time; -1 is one for each core, and 0 runs them in this process
scheduler: null  # a Dask scheduler's address, such as tcp://host:8786, to run the trials there
rerun: false  # true fits again the trials that are saved
reuse: true  # false fits the rivals whose scores ship in the package
timeout: null  # seconds allowed to each trial
against: null  # the other results_dir of experiment=compare, or what action=merge takes in
objective: ari  # ranks a leaderboard and a grid, and is what a Hydra sweeper gets back
threads: 1  # threads of each trial

hydra:
  run:
    dir: .
  sweep:
    dir: ${results_dir}/.sweep
    subdir: ""
  output_subdir: null
  job:
    chdir: false
  help:
    template: |-
      Runs the K-Sil benchmark. Example: experiment=main_table datasets=[wine,htru2] seeds=0-24

        action=run|plot  datasets=[...]  methods=[...]  seeds=0-24  results_dir=DIR  n_jobs=N
        split=test         the held-out datasets, to report on; or development, or all
        steps=[recipe]     prepare every dataset with these steps
        action=plan        say what would run and for about how long, and fit nothing
        action=export      write results_dir as one archive
        action=merge       take in another's results, with against=DIR_OR_ARCHIVE
        action=list        show the datasets, methods, metrics and experiments
        rerun=true         ignore saved trials; timeout=60 gives each trial that many seconds
        reuse=false        fit the rivals whose scores ship in the package
        n_jobs=0           run the trials in this process, for a debugger
        -m                 sweep comma-separated values, as in -m experiment=kpp,stress
        --config-dir DIR   add your own datasets, methods and metrics
        --cfg job          print every setting

      $APP_CONFIG_GROUPS
