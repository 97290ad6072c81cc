"""One module an experiment, with the hooks that `experiments.harness.study.Study` declares."""
