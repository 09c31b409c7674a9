"""The image files of one output folder.

A file's recipe is a hash of all that its figure is drawn from, and of the code that draws it. A
file that the folder already holds under that recipe is not drawn again.
"""

import base64
import io
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from hashlib import sha256
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from PIL import Image

from boundbench.analysis.study import Comparison
from boundbench.publish.contents import Contents, file_name
from boundbench.publish.output_folder import Drawn
from boundbench.publish.plots.curves import RESOLUTION, profile_chart
from boundbench.publish.plots.settings import Size, plot_settings, undrawable
from boundbench.publish.sentences import percent
from boundbench.support.digest import digest, digest_of_files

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

    files: dict[str, Drawn] = field(default_factory=dict)
    profiles: list[Picture] = field(default_factory=list)
    # By the stem of the metric.
    nested: dict[str, list[Picture]] = field(default_factory=dict)
    ranking: Picture | None = None


def pictures_of(found: Contents, earlier: Mapping[str, bytes]) -> Pictures:
    """`earlier` holds the files that were drawn before, by their recipes."""
    pictures = Pictures()
    styles, appearance = found.styles, found.options.appearance
    solvers = found.study.table.solvers
    titles = [each.metric.title for each in found.study.comparisons]
    # A font may have been installed since, which has the letters that were drawn as boxes.
    boxed = undrawable([*found.study.table.problems, *solvers, *titles])

    def save(name: str, description: str, plot: str, *arguments: object) -> Picture:
        # The plots in subfolders are many, so they get a lower resolution. A PDF serves for print.
        dpi = 200 if "/" in name else 300
        kinds = sorted({"png", *found.options.formats})
        figure = _digest_of(plot, arguments, appearance.size, dpi, boxed)
        recipes = [f"{figure}.{kind}" for kind in kinds]
        if all(recipe in earlier for recipe in recipes):
            contents = [earlier[recipe] for recipe in recipes]
        else:
            contents = _draw(plot, arguments, appearance.size, dpi, kinds)
        for kind, content, recipe in zip(kinds, contents, recipes, strict=True):
            pictures.files[f"{name}.{kind}"] = Drawn(content, recipe)
        return Picture(contents[kinds.index("png")], description, appearance.title is True)

    def profile(comparison: Comparison, removed: int, name: str) -> Picture:
        chart = profile_chart(comparison, styles, appearance, removed=removed)
        without = f", without the best {removed}" if removed else ""
        return save(
            name, f"Performance profile in {comparison.metric.title}{without}", "profile", chart
        )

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
                save(name, "", "pair", comparison, first, second, styles, appearance)
    if chart := found.data_chart(RESOLUTION):
        pictures.profiles.append(save("data_profile", "Data profile", "profile", chart))
    if found.rankings:
        # Its axis is the tolerance, so that is no condition here.
        tie = found.study.tie
        conditions = [found.study.table.variation.phrase, f"ties within {percent(tie)}" * bool(tie)]
        look = replace(appearance, conditions=list(filter(None, conditions)))
        description = "The ranking at each tolerance"
        pictures.ranking = save(
            "tolerances/ranking", description, "ranking", found.rankings, styles, look
        )
    return pictures


def _draw(
    plot: str, arguments: tuple[object, ...], size: Size, dpi: int, kinds: list[str]
) -> list[bytes]:
    """`plot` names a module here, such as `pair` with its `pair_figure`. It imports Matplotlib."""
    from boundbench.publish.plots.layout import render

    figure_of = getattr(import_module(f"{__package__}.{plot}"), f"{plot}_figure")
    with plot_settings(size):
        figure = figure_of(*arguments)
        return [render(figure, kind, dpi) for kind in kinds]


def _digest_of(*values: object) -> str:
    pickled = io.BytesIO()
    pickler = pickle.Pickler(pickled)
    pickler.fast = True  # Or the bytes would depend on which of two equal values are one object.
    pickler.dump(values)
    return digest(sha256(pickled.getvalue()).hexdigest(), _drawing_code())


@cache
def _drawing_code() -> str:
    own = digest_of_files(Path(__file__).parents[2].rglob("*.py"))
    return digest(own, *map(version, ("matplotlib", "pillow", "numpy")))
