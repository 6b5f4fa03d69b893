"""Our own pages: the list of studies, each study's report, and studies side by side."""

from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import escape
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from tuner.base.errors import InputError
from tuner.base.units import format_duration
from tuner.housekeeping.listing import Listed
from tuner.report.output.render import LIVE_PLACE, with_commands
from tuner.report.wording import count
from tuner.space.parameter import format_config
from tuner.ui.shelf import UNREAD, Shelf

FRONT = "/studies/"
REFRESH_SECONDS = 30  # of a page that shows a running study
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "form-action 'self'; frame-ancestors 'self'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
}
UNLIKE = (
    "These gains do not compare: the studies differ in their solver, defaults, objective, length "
    "of run or test instances. To compare their winners, give each a `tuned:` entry."
)

_templates = jinja2.Environment(
    loader=jinja2.ChoiceLoader(
        [jinja2.PackageLoader("tuner.ui"), jinja2.PackageLoader("tuner.report.output", ".")]
    ),
    autoescape=True,
    trim_blocks=True,
)
_templates.filters |= {
    "address": lambda name: FRONT + quote(name, safe=""),
    "config": format_config,
    "count_of": count,
    "with_commands": with_commands,
}


def _response(html: str, status: int = 200, refresh: int | None = None) -> Response:
    headers = HEADERS | ({"Refresh": str(refresh)} if refresh else {})
    return HTMLResponse(html.encode(errors="replace"), status, headers)


def _filled(template: str, title: str, **values: Any) -> str:
    return _templates.get_template(template).render(title=title, **values)


def message(status: int, title: str, *paragraphs: str) -> Response:
    """Returns a page with only a title and some text."""
    return _response(_filled("frame.html", title, paragraphs=paragraphs), status)


class Pages:
    """Answers the requests for our pages.

    `trials_of` returns the address of a study's trials in MLflow, or raises InputError.
    """

    def __init__(self, shelf: Shelf, trials_of: Callable[[str], str]) -> None:
        self._shelf, self._trials_of = shelf, trials_of
        self.routes = [
            Route(FRONT, self._front),
            Route(FRONT.rstrip("/"), lambda request: RedirectResponse(FRONT)),
            Route(FRONT + "{name}", self._of_a_study(self._report)),
            Route(FRONT + "{name}/trials", self._of_a_study(self._trials)),
            Route("/side-by-side", self._side_by_side),
        ]

    def _front(self, request: Request) -> Response:
        studies, warnings = self._shelf.studies()
        studies.sort(key=lambda each: (each.status != "running", -(each.overview.updated or 0)))
        html = _filled(
            "front.html", "Studies", studies=studies, warnings=warnings, home=self._shelf.home.path
        )
        # Otherwise it is not renewed by itself, which would clear the ticks.
        return _response(html, refresh=2 if any(s.status == UNREAD for s in studies) else None)

    def _listed(self, name: str) -> Listed:
        if name not in self._shelf.home.names():
            raise InputError(f"There is no study {name!r} here.")
        found, warnings = self._shelf.studies(name)
        if not (found and found[0].overview.id):
            raise InputError(" ".join(warnings))
        return found[0]

    def _of_a_study(self, answer: Callable[[Listed], Response]) -> Callable[[Request], Response]:
        def respond(request: Request) -> Response:
            try:
                return answer(self._listed(request.path_params["name"]))
            except InputError as error:
                return message(404, "Nothing to show", str(error))

        return respond

    def _report(self, study: Listed) -> Response:
        own = study.overview
        links = [("All studies", FRONT), ("Trials in MLflow", f"{quote(own.name, safe='')}/trials")]
        html, live = self._shelf.report(own.name, own.status, links), ""
        if own.status != "finished":
            live = f'<p><progress value="{own.share}"></progress> {escape(study.so_far)}</p>'
        refresh = REFRESH_SECONDS if study.status in ("running", "pending") else None
        return _response(html.replace(LIVE_PLACE, live, 1), refresh=refresh)

    def _trials(self, study: Listed) -> Response:
        return RedirectResponse(self._trials_of(study.overview.name), headers=HEADERS)

    def _side_by_side(self, request: Request) -> Response:
        names = list(dict.fromkeys(request.query_params.getlist("study")))
        if len(names) < 2:
            return message(400, "Side by side", "Tick two or more studies in the list.")
        try:
            studies = list(map(self._listed, names))
        except InputError as error:
            return message(404, "Nothing to show", str(error))
        overviews = [each.overview for each in studies]
        yardsticks = {each.yardstick for each in overviews if each.answer and each.answer.gain}
        warnings = [with_commands(UNLIKE)] if len(yardsticks) > 1 else []
        table = {"names": names, "rows": _rows(studies), "warnings": warnings}
        return _response(_filled("side_by_side.html", "Side by side", **table))


def _rows(studies: Sequence[Listed]) -> list[tuple[str, list[str]]]:
    """Returns each fact that any of the studies has, with its value in each."""
    facts, chosen = [], []
    for each in studies:
        own, answer = each.overview, each.overview.answer
        facts.append(
            {
                "state": each.status if answer else f"{each.status}, {own.progress}",
                "verdict": answer.verdict if answer else "",
                "gain": answer.gain_text if answer else "",
                "warnings": str(answer.warnings or "") if answer else "",
                "runs": f"{own.runs}, of which {own.failures or 'none'} failed",
                "time": f"{format_duration(own.seconds)}, until {each.when}",
                "solver": own.solver,
            }
            | own.setup
        )
        chosen.append({f"chosen {n}": v for n, v in (answer.params if answer else {}).items()})
    columns = [one | other for one, other in zip(facts, chosen, strict=True)]
    labels = dict.fromkeys(label for each in columns for label, value in each.items() if value)
    order = [*(label for label in facts[0] if label in labels), *labels]
    return [(label, [each.get(label, "") for each in columns]) for label in dict.fromkeys(order)]
