name: paper
title: The paper's figures and tables
module: experiments.report.paper
