"""Puts a study's overview into the tags by which MLflow describes an experiment or a run."""

import re

from tuner.report.overview import Overview
from tuner.space.parameter import format_config

NOTE_TAG = "mlflow.note.content"
RESULT_TAG, CHOSEN_TAG, STATE_TAG = "tuner.result", "tuner.chosen", "tuner.state"
LONGEST_TAG = 5000  # characters, on an older server
LONGEST_PART = 1000
# What Markdown would act on. An underscore within a word is harmless.
MARKUP = re.compile(r"[\\`*\[\]<>&#|~$]|(?<![^\W_])_|_(?![^\W_])|(?<=\w):(?=//)")


def result_tags(overview: Overview) -> dict[str, str]:
    chosen = format_config(overview.answer.params) if overview.answer else ""
    tags = {RESULT_TAG: overview.headline(), CHOSEN_TAG: chosen, STATE_TAG: overview.status}
    return {name: " ".join(text.split())[:LONGEST_PART] for name, text in tags.items()}


def description(overview: Overview, link: str) -> str:
    """Returns the answer in Markdown, in which the user's text stays text, and then a link.

    The link opens the trials even where MLflow would first show its view for language models.
    """
    tags = result_tags(overview)
    text = tags[RESULT_TAG] + (f" Chosen: {tags[CHOSEN_TAG]}." if tags[CHOSEN_TAG] else "")
    plain = MARKUP.sub(lambda found: f"&#{ord(found[0])};", text)[: LONGEST_TAG - 500]
    return f"{plain} [Trials, the best first]({link})"


def as_code(text: str) -> str:
    """Returns lines as a block of code in Markdown, which shows all of them as plain text."""
    return "".join(f"    {line}\n" for line in text.splitlines())[:LONGEST_TAG]
