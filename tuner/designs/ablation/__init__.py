"""Ablation measures which changes from the defaults give a study's gain. See `tuner ablate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tuner.designs.common.fixed import FixedDesign, FixedStudy

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class Ablation(FixedDesign[FixedStudy]):
    name = "ablation"
    study_type = FixedStudy

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.ablation.conclusions import AblationConclusions

        return AblationConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.ablation.presentation import AblationPresentation

        return AblationPresentation
