name: compare
title: What moved
module: experiments.report.compare
