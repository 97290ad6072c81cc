"""Where the released paths and names of `experiments` lead. See `ksil.support.aliases`."""

MOVED = {
    "experiments.display.board": "experiments.display.leaderboard_page",
    "experiments.display.console": "ksil.support.terminal",
    "experiments.harness.answers": "experiments.harness.store.answers",
    "experiments.harness.backends": "experiments.harness.execute.backends",
    "experiments.harness.catalogue": "experiments.harness.config.catalogue",
    "experiments.harness.code": "experiments.harness.identity.fingerprints",
    "experiments.harness.execution": "experiments.harness.execute.scheduling",
    "experiments.harness.isolation": "experiments.harness.execute.worker",
    "experiments.harness.job": "experiments.job",
    "experiments.harness.legacy": "experiments.harness.query.unlisted_rows",
    "experiments.harness.methods": "experiments.harness.config.method",
    "experiments.harness.modules": "experiments.harness.config.user_code",
    "experiments.harness.plan": "experiments.harness.config.plan",
    "experiments.harness.provenance": "experiments.harness.store.provenance",
    "experiments.harness.requests": "experiments.harness.store.requests",
    "experiments.harness.results": "experiments.harness.query.loading",
    "experiments.harness.saved": "experiments.harness.query.saved",
    "experiments.harness.scoring": "experiments.harness.execute.scoring",
    "experiments.harness.seeds": "experiments.harness.config.seeds",
    "experiments.harness.selection": "experiments.harness.query.selection",
    "experiments.harness.serving": "experiments.harness.execute.worker_main",
    "experiments.harness.sheets": "experiments.harness.store.csv_files",
    "experiments.harness.source": "experiments.harness.identity.outlines",
    "experiments.harness.study": "experiments.harness.config.study",
    "experiments.harness.tasks": "experiments.harness.execute.worker_tasks",
    "experiments.harness.trial": "experiments._compat.trial",
    "experiments.harness.variations": "experiments._compat.variations",
    "experiments.harness.worker": "experiments._compat.worker",
    "experiments.report.sources": "experiments.report.saved_results",
}

FORMER_NAMES = {
    "experiments.display.comparison": {
        "TESTED_METRICS": "experiments._compat.metrics:TESTED_METRICS",
    },
    "experiments.display.figures": {
        "STYLE": "ksil.support.plots:STYLE",
    },
    "experiments.display.leaderboard_page": {
        "board_page": "experiments._compat.display:board_page",
    },
    "experiments.display.summary": {
        "METRICS": "experiments._compat.metrics:METRICS",
        "LOWER_IS_BETTER": "experiments._compat.metrics:LOWER_IS_BETTER",
    },
    "experiments.display.table": {
        "latex_text": "experiments.display.latex_text:latex_text",
    },
    "experiments.display.tuning": {
        "families": "experiments.display.families:families",
        "entrants": "experiments.display.families:entrants",
    },
    "experiments.harness.config": {
        "Names": "experiments.harness.config.schema:Names",
        "Name": "experiments.harness.config.schema:Name",
        "MethodName": "experiments.harness.config.schema:MethodName",
        "Text": "experiments.harness.config.schema:Text",
        "Count": "experiments.harness.config.schema:Count",
        "Flag": "experiments.harness.config.schema:Flag",
        "MaxRows": "experiments.harness.config.schema:MaxRows",
        "Numbers": "experiments.harness.config.schema:Numbers",
        "Seeds": "experiments.harness.config.schema:Seeds",
        "Temperature": "experiments.harness.config.schema:Temperature",
        "Start": "experiments.harness.config.schema:Start",
        "Entries": "experiments.harness.config.schema:Entries",
        "Sections": "experiments.harness.config.schema:Sections",
        "DatasetConfig": "experiments.harness.config.schema:DatasetConfig",
        "MethodConfig": "experiments.harness.config.schema:MethodConfig",
        "MetricConfig": "experiments.harness.config.schema:MetricConfig",
        "ExperimentConfig": "experiments.harness.config.schema:ExperimentConfig",
        "Config": "experiments.harness.config.schema:Config",
        "keys_of": "experiments.harness.config.schema:keys_of",
        "check": "experiments.harness.config.schema:check",
    },
    "experiments.harness.config.method": {
        "code_version": "experiments.harness.identity.fingerprints:code_version",
    },
    "experiments.harness.config.plan": {
        "check_settings": "experiments.harness.config.validation:check_settings",
        "words": "experiments.harness.config.names:parse_names",
        "Plan.overrides": "experiments._compat.plan:FormerPlan.overrides",
        "Plan.module": "experiments._compat.plan:FormerPlan.module",
        "Plan.study": "experiments._compat.plan:FormerPlan.study",
        "Plan.command": "experiments._compat.plan:FormerPlan.command",
        "Plan.lacks": "experiments._compat.plan:FormerPlan.lacks",
        "Plan.check": "experiments._compat.plan:FormerPlan.check",
        "Plan.dataset_config": "experiments._compat.plan:FormerPlan.dataset_config",
        "Plan.recipe": "experiments._compat.plan:FormerPlan.recipe",
        "Plan.variants": "experiments._compat.plan:FormerPlan.variants",
        "Plan.trials": "experiments._compat.plan:FormerPlan.trials",
        "Plan.resolved": "experiments._compat.plan:FormerPlan.resolved",
    },
    "experiments.harness.config.trial": {
        "Trial.recipe": "experiments._compat.trial:Trial.recipe",
    },
    "experiments.harness.execute.scheduling": {
        "Batch": "experiments._compat.running:Batch",
    },
    "experiments.harness.execute.worker": {
        "start_workers": "experiments.harness.execute.worker_pool:start_workers",
        "borrowed_worker": "experiments.harness.execute.worker_pool:borrowed_worker",
        "stop_workers": "experiments.harness.execute.worker_pool:stop_workers",
    },
    "experiments.harness.identity": {
        "Wanted": "experiments.harness.identity.wanted_trials:Wanted",
        "hooks_of": "experiments.harness.identity.wanted_trials:hooks_of",
        "identify": "experiments.harness.identity.wanted_trials:identify",
        "why_stale": "experiments.harness.identity.staleness:why_stale",
    },
    "experiments.harness.identity.outlines": {
        "Source": "experiments.harness.identity.outlines:Outline",
    },
    "experiments.harness.query.loading": {
        "BORROWED": "experiments.harness.query.results:BORROWED",
        "select": "experiments._compat.results:select",
    },
    "experiments.harness.runner": {
        "Batch": "experiments._compat.running:Batch",
        "run": "experiments._compat.running:run",
        "fulfil": "experiments.harness.runner:run_plan",
        "prepare": "data_prep._compat.prepare:prepare",
    },
    "experiments.harness.store": {
        "FORMAT_VERSION": "experiments.harness.store.folder:FORMAT_VERSION",
        "Rows": "experiments.harness.store.folder:Rows",
        "Store": "experiments.harness.store.folder:Store",
    },
    "experiments.harness.store.csv_files": {
        "Sheet": "experiments.harness.store.csv_files:CsvFile",
    },
    "experiments.harness.store.folder": {
        "Store.sheet": "experiments.harness.store.folder:Store.csv_file",
    },
    "experiments.harness.store.requests": {
        "NEUTRAL_KEYS": "experiments.harness.config.overrides:NEUTRAL_KEYS",
        "key_of": "experiments.harness.config.overrides:key_of",
        "is_look": "experiments.harness.config.overrides:is_look",
        "shaping": "experiments.harness.config.overrides:shaping",
        "value_at": "experiments.harness.config.overrides:value_at",
        "Choice": "experiments.harness.query.choices:Choice",
        "agrees": "experiments.harness.query.choices:agrees",
        "current": "experiments.harness.query.choices:current_choices",
        "variants": "experiments.harness.query.choices:variants_of",
        "differences": "experiments.harness.identity.staleness:differences",
    },
    "experiments.job": {
        "run_job": "experiments._compat.running:run_job",
    },
    "experiments.report.checks": {
        "PAPER_METHODS": "experiments.report.measures:PAPER_METHODS",
    },
}

FORMER_KEYWORDS = {"experiments.harness.config.trial": {"Trial": {"recipe": "dataset_spec"}}}
