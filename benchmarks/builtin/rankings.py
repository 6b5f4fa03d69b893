"""Runs the bundled studies of Galarcio's two comparisons, and records how the algorithms rank."""

import tuner
from benchmarks.common import conclusions_named, scratch_folder
from benchmarks.records import Recorder


def main() -> None:
    recorder = Recorder("builtin/rankings")
    for case in "paper-galarcio", "paper-galarcio-2":
        if recorder.find({"case": case, "tuned": True}):
            continue
        with scratch_folder():
            tuner.run(case, workers=1, progress=False)
            found = conclusions_named(case)
            for tuned, comparison in (False, found.before), (True, found.comparison):
                ranks = {each.entry: each.mean_rank for each in comparison.standings}
                level = [(p.first, p.second) for p in comparison.pairs if not p.different]
                leads = {" over ".join(pair): vars(lead) for pair, lead in found.leads.items()}
                fields = {"ranks": ranks, "level": level, "leads": leads if tuned else {}}
                recorder.add({"case": case, "tuned": tuned} | fields)


if __name__ == "__main__":
    main()
