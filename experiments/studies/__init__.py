"""One module an experiment. A module defines `draw`, and whichever of the others it needs.

trials(plan) -> Iterable[Trial]         the default is every dataset × method × seed
perturb(trial, dataset) -> Sample       changes the data before the fit
measure(trial, fit) -> Measurements     further columns and tables to save
draw(results, output)                   tables and figures, from saved rows alone
"""
