name: report
title: Reproduction report
module: experiments.report.build
