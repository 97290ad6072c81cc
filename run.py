"""Runs the benchmark: python run.py experiment=main_table"""

# Hydra's shell completion serves only a script that mentions @hydra.main.
from experiments.cli import main

if __name__ == "__main__":
    main()
