"""The leaderboard's page, under its released name."""

from experiments.display.leaderboard_page import leaderboard_page
from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.display.track_board import boards_of


def board_page(board: Standings, focus: str, output: Output) -> str:
    boards = boards_of(board.results, list(board.scores), [board.metric], focus)
    return leaderboard_page(board.results, boards, focus, output)
