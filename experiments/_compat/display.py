"""The leaderboard's page, under its released name."""

from experiments.display.leaderboard_page import leaderboard_page
from experiments.display.output import Output
from experiments.display.standings import Standings


def board_page(board: Standings, focus: str, output: Output) -> str:
    return leaderboard_page(board, focus, output)
