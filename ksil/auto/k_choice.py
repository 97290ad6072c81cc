"""The k that the recipe chose, and what a reader should know of it."""

from typing import Self

import numpy as np

from ksil.search import CLEAR_LEAD, KChoice

WORKABLE = range(3, 7)  # The cuts to offer where the data is one lump.
_RIVAL = 0.9  # Of the chosen k's score.
_GOOD = 0.5
_MOST_OTHERS = 3


class DeliveredChoice(KChoice):
    """A `KChoice` whose figures are those of the clusters that each k would deliver.

    `scores` is the product of `silhouettes`, `modularities` and `agreements`. `is_clear` is about
    the chosen k.
    """

    modularities: np.ndarray
    agreements: np.ndarray
    largest: int  # Any k above it was tried, but could not be chosen.

    @classmethod
    def of(cls, choice: KChoice, parts: tuple[np.ndarray, np.ndarray], largest: int) -> Self:
        made = cls(*choice)
        made.modularities, made.agreements = parts
        made.largest = largest
        return made

    @property
    def scores(self) -> np.ndarray:
        return scores_of(self.silhouettes, self.modularities, self.agreements)

    @property
    def is_held_down(self) -> bool:
        """Whether a larger k scored higher, but was passed over as the score never peaks."""
        return self.largest < self.candidates[-1]

    @property
    def runners_up(self) -> list[int]:
        """Up to three other k that score within a tenth of the chosen one, the best first."""
        own = self.scores[self.candidates.index(self.k)]
        return [k for k, score in self._others() if score >= _RIVAL * own > 0][:_MOST_OTHERS]

    @property
    def alternatives(self) -> list[int]:
        """Up to three other good k, in rising order.

        The closest rival comes first, and then the levels at which the data parts most cleanly:
        the peaks of the score, and those that only modularity's taste for many clusters hides.
        """
        scores, others = self.scores, self._others()
        is_peak = _is_peak(scores) | _is_peak(self.silhouettes * self.agreements)
        peaks = np.compress(is_peak, self.candidates)
        own = scores[self.candidates.index(self.k)]
        good = [k for k, score in others if score >= _GOOD * own > 0]
        workable = [self.workable] if self.workable else []
        ranked = [*workable, *self.runners_up[:1], *(k for k in good if k in peaks), *good]
        return sorted(list(dict.fromkeys(ranked))[:_MOST_OTHERS])

    @property
    def workable(self) -> int | None:
        """The best cut into three to six, where the data is one lump and has been cut otherwise."""
        if self.is_clear or self.k in WORKABLE:
            return None
        return next((k for k, _ in self._others() if k in WORKABLE), None)

    @property
    def verdict(self) -> str:
        """The choice and its caveats, in a few sentences for a reader."""
        if not self.is_clear:
            words = (
                "The data shows no clear k, and may have no clusters: data that is one lump can be "
                f"cut as well, to within {CLEAR_LEAD}. k = {self.k} is only one way to cut it up."
            )
            if self.workable:
                words += f" For a workable set of segments, take k = {self.workable}."
        elif self.is_held_down:
            words = (
                f"k = {self.k} has the highest score up to {self.largest}. Beyond that it keeps "
                "rising or stays level, as when ever smaller groups of like rows split off."
            )
        else:
            words = f"k = {self.k} has the highest score, and beats data without clusters."
        if self.is_clear and self.k == self.candidates[-1]:
            words += " It is the top of the range, so try a wider one."
        if rivals := self.runners_up:
            words += (
                " Close runners-up, which another seed or a few other rows could put first: "
                f"k = {', '.join(map(str, rivals))}."
            )
        return words

    def _others(self) -> list[tuple[int, float]]:
        """The other k that could have been chosen, with their scores, the best first."""
        pairs = zip(self.candidates, self.scores.tolist(), strict=True)
        others = [(k, score) for k, score in pairs if k != self.k and k <= self.largest]
        return sorted(others, key=lambda pair: -pair[1])


def _is_peak(curve: np.ndarray) -> np.ndarray:
    padded = np.r_[-np.inf, curve, -np.inf]
    return (curve > padded[:-2]) & (curve >= padded[2:])


def scores_of(
    silhouettes: np.ndarray, modularities: np.ndarray, agreements: np.ndarray
) -> np.ndarray:
    """Each factor counts from 0, so that two bad ones do not make a good score."""
    return np.maximum([silhouettes, modularities, agreements], 0).prod(axis=0)
