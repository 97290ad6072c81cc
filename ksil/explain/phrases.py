"""The words and phrases that set a cluster of texts apart."""

import re
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

_MOST_TERMS, _LONGEST_PHRASE, _READ_WORDS = 12, 4, 200
_WORD = re.compile(r"\b[^\W\d_]+(?:['’][^\W\d_]+)?\b|[.,;:!?\d]")
# scikit-learn's stop words include these, which can well be a topic.
_TOPICAL = "amount back bill call detail fill find fire interest move name part show system top"
_FILLERS = "did does just like need really said thanks want hello hi"
_WEAKEST_PHRASE = 0.15  # Beside the best word's score.
_WEAKEST_TOPIC = 0.2  # The score of a word in a tenth of the texts, and seven times rarer outside.


@cache
def _stop_words() -> frozenset[str]:
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    return (ENGLISH_STOP_WORDS - set(_TOPICAL.split())) | set(_FILLERS.split())


def _is_content(word: str) -> bool:
    return len(word) > 1 and word.isalpha() and word not in _stop_words()


def _words(text: str) -> list[str]:
    return list(filter(_is_content, _WORD.findall(text.lower())))


def _phrases(text: str) -> Iterator[str]:
    """Runs of words within a clause, whose first and last words mean something."""
    words = _WORD.findall(text[: 10 * _READ_WORDS].lower())[:_READ_WORDS]
    is_content = list(map(_is_content, words))
    for start in np.flatnonzero(is_content).tolist():
        for end in range(start + 1, min(start + _LONGEST_PHRASE, len(words))):
            if not words[end][0].isalpha():
                break
            if is_content[end]:
                yield " ".join(words[start : end + 1])


def _telling(
    terms_of: Callable[[str], object], texts: list[str], labels: np.ndarray, fewest: int
) -> dict[int, dict[str, float]]:
    """The terms that occur in many of a cluster's texts and in few others, with their scores."""
    from sklearn.feature_extraction.text import CountVectorizer

    counter = CountVectorizer(binary=True, analyzer=terms_of, min_df=fewest, max_features=100_000)
    try:
        occurs = counter.fit_transform(texts)
    except ValueError:  # No text has such a term.
        return {}
    terms, overall = counter.get_feature_names_out(), np.asarray(occurs.sum(axis=0)).ravel()
    found = {}
    for cluster in np.unique(labels).tolist():
        size = np.count_nonzero(labels == cluster)
        own = np.asarray(occurs[labels == cluster].sum(axis=0)).ravel()
        inside, outside = own / size, (overall - own + 1) / (len(labels) - size + 1)
        scores = inside * np.log(np.maximum(inside / outside, 1)) * (own >= fewest)
        best = np.argsort(-scores, kind="stable")[:_MOST_TERMS]
        found[cluster] = {terms[i]: scores[i] for i in best if scores[i] > 0}
    return found


def telling_words(texts: list[str], labels: np.ndarray) -> dict[int, dict[str, float]]:
    """For each cluster, its best single words with their scores."""
    return _telling(_words, texts, labels, 1)


def key_phrases(texts: list[str], labels: np.ndarray) -> dict[int, list[str]]:
    """For each cluster, a name and then further terms.

    The name is the best phrase, and the best word if that is not in it.
    """
    phrases, found = _telling(_phrases, texts, labels, 2), {}
    for cluster, words in telling_words(texts, labels).items():
        best = max(words.values(), default=0)
        own = phrases.get(cluster, {})
        strong = [term for term in own if own[term] >= _WEAKEST_PHRASE * max(best, 1)]
        leading = _without_echoes([*strong[:1], *list(words)[: 1 if strong else 2]])
        further = _without_echoes([*leading, *strong[1:4], *words])[len(leading) :]
        name = ", ".join(leading)
        if 0 < best < _WEAKEST_TOPIC:
            name = f"various: {name}"
        found[cluster] = [name, *further] if name else []
    return found


def _without_echoes(terms: list[str]) -> list[str]:
    """Those terms of which most words are new."""
    kept, said = [], set[str]()
    for term in terms:
        stems = {word.removesuffix("s") for word in _words(term)}
        if 2 * len(stems - said) > len(stems):
            kept.append(term)
            said |= stems
    return kept
