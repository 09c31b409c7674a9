"""The image files of one output folder."""

import base64
import io
from dataclasses import dataclass, field, replace
from functools import cached_property

from matplotlib.figure import Figure
from PIL import Image

from boundbench.analysis.study import Comparison
from boundbench.publish.contents import Contents, file_name
from boundbench.publish.plots.curves import RESOLUTION, profile_chart
from boundbench.publish.plots.layout import render
from boundbench.publish.plots.pair import pair_figure
from boundbench.publish.plots.profile import profile_figure
from boundbench.publish.plots.ranking import ranking_figure
from boundbench.publish.sentences import percent

# In the report, in pixels.
_WIDEST = 1500
_PALETTE = 128


@dataclass(frozen=True)
class Picture:
    png: bytes
    description: str
    # False where the user has taken its title off, or given all the figures one.
    has_own_title: bool

    @cached_property
    def data_uri(self) -> str:
        """For the report, with a palette: that takes a third of the bytes."""
        image = Image.open(io.BytesIO(self.png)).convert("RGB")
        image.thumbnail((_WIDEST, 2 * _WIDEST))
        small = io.BytesIO()
        palette = image.reduce(2).quantize(_PALETTE, Image.Quantize.MAXCOVERAGE)
        image.quantize(palette=palette, dither=Image.Dither.NONE).save(small, "png")
        return f"data:image/png;base64,{base64.b64encode(small.getvalue()).decode()}"


@dataclass
class Pictures:
    """The `files`, and those of them that the report shows."""

    files: dict[str, bytes] = field(default_factory=dict)
    profiles: list[Picture] = field(default_factory=list)
    # By the stem of the metric.
    nested: dict[str, list[Picture]] = field(default_factory=dict)
    ranking: Picture | None = None


def pictures_of(found: Contents) -> Pictures:
    """Call this inside `plot_settings`."""
    pictures = Pictures()
    styles, appearance = found.styles, found.options.appearance
    solvers = found.study.table.solvers

    def save(figure: Figure, name: str, description: str) -> Picture:
        # The plots in subfolders are many, so they get a lower resolution. A PDF serves for print.
        dpi = 200 if "/" in name else 300
        for kind in sorted({"png", *found.options.formats}):
            pictures.files[f"{name}.{kind}"] = render(figure, kind, dpi)
        return Picture(pictures.files[f"{name}.png"], description, appearance.title is True)

    def profile(comparison: Comparison, removed: int, name: str) -> Picture:
        figure = profile_figure(profile_chart(comparison, styles, appearance, removed=removed))
        without = f", without the best {removed}" if removed else ""
        return save(figure, name, f"Performance profile in {comparison.metric.title}{without}")

    for comparison in found.study.comparisons:
        stem = comparison.metric.stem
        pictures.profiles.append(profile(comparison, 0, stem))
        depth = (
            min(found.options.nested, len(comparison.solvers) - 2) if comparison.is_ranked else 0
        )
        pictures.nested[stem] = [
            profile(comparison, removed, f"nested/{stem}_{removed}")
            for removed in range(1, depth + 1)
        ]
        for first, second in found.pairs:
            if (first, second) in comparison.pairs:
                name = f"pairs/{stem}_{file_name(first, solvers)}_vs_{file_name(second, solvers)}"
                save(pair_figure(comparison, first, second, styles, appearance), name, "")
    if chart := found.data_chart(RESOLUTION):
        pictures.profiles.append(save(profile_figure(chart), "data_profile", "Data profile"))
    if found.rankings:
        # Its axis is the tolerance, so that is no condition here.
        tie = found.study.tie
        conditions = [found.study.table.variation.phrase, f"ties within {percent(tie)}" * bool(tie)]
        appearance = replace(appearance, conditions=list(filter(None, conditions)))
        figure = ranking_figure(found.rankings, styles, appearance)
        pictures.ranking = save(figure, "tolerances/ranking", "The ranking at each tolerance")
    return pictures
