"""Runs the benchmark: python run.py experiment=main_table"""

from experiments.cli import main

if __name__ == "__main__":
    main()
