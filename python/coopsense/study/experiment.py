# SPDX-License-Identifier: GPL-3.0-or-later
"""One call that compares plans, methods and rules on simulated scenes."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, NamedTuple

from ..core.errors import InputError
from ..core.limits import MAX_DECIBELS, MAX_SEED, MAX_TRIALS, finite_number, whole_number
from ..detection.detector import Detector
from ..estimation.methods import DEFAULT_METHOD, find_method
from ..files.fields import suggestion
from ..files.scene_file import find_scene
from ..kernel import checked_plan
from ..offline import estimate
from ..simulation import Scene, User
from .results import Results
from .trials import Reading, Score, Setup, Trial, run_trials

_OF_SCENE = [each.name for each in fields(Scene) if each.name != "seed"]
_OF_USER = [each.name for each in fields(User)]
_OF_ESTIMATE = ["bins", "window", "dwell", "remove_dc", "equalize", "combine", "by_sensor"]
_OWN = ["scene", "plan", "method", "rule", "samples", "sensors", "snr_db", "estimate"]
_SETTINGS = [*_OWN, "known_floor", "tolerance_db", *_OF_ESTIMATE, *_OF_SCENE, *_OF_USER]


class Choice(NamedTuple):
    label: Any
    value: Any


def experiment(
    scenes: Any,
    plans: Any = None,
    methods: Any = DEFAULT_METHOD,
    *,
    rules: Any = None,
    sweep: Mapping[str, Iterable] | Sequence[Mapping[str, Any]] | None = None,
    trials: int = 200,
    seed: int = 0,
    false_alarm: float | None = 0.01,
    scores: Mapping[str, Score] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **settings: Any,
) -> Results:
    """Try every combination of scenes, plans, methods, rules and swept values.

    Each trial draws the scene afresh, and all cases see the same draws. Detection is of the
    scene's first user, in a channel that is its band. False alarms are counted with it silent.
    A trial in which its bursts all fall outside the record counts as a miss.

    Args:
        scenes, plans, methods, rules: Each is one, a list, or a dict from labels to them.
            Methods are as for `estimate`, and rules as for `detect`.
        sweep: Values for some settings, such as {"snr_db": [-15, -10, -5]}. Curves run along the
            first. A list of dicts gives the points one by one, and not as a grid.
        seed: Gives other draws. The scenes' own seeds play no part.
        false_alarm: The rate to ask for in the tables of detection and time. None detects nothing.
        scores: More to measure: for each name, a function from a `Trial` to a number.
        executor: Runs the trials. The results are the same with any.
        settings: Those that are not swept. They are `samples` from each sensor (20,000), `sensors`
            (one for each group), `snr_db` (the first user's density over the noise's at its best
            sensor, before fading), `known_floor` (tell the detector the scene's `noise_db`),
            `tolerance_db`, options of `estimate`, `estimate` itself to replace it, and any field
            of the scene or of its first user.

    >>> from gnuradio.coopsense import Plan
    >>> scene, plan = Scene([User((0.1, 0.2), -30)]), Plan(7, [[0, 1, 3]])
    >>> results = experiment(scene, plan, sweep={"snr_db": [-30, 5]}, trials=10)
    >>> [row["detected"] for row in results.detection.rows]
    [0.0, 1.0]
    """
    trials = whole_number(trials, "trials", 1, MAX_TRIALS)
    seed = whole_number(seed, "seed", 0, MAX_SEED // MAX_TRIALS - 1)
    points = list(_points(sweep or {}))
    axes = {"scene": scenes, "plan": plans, "method": methods, "rule": rules}
    grid = _points({name: each for name, each in axes.items() if each is not None})
    cases = [first | point for first, point in product(grid, points)]
    if not cases:
        raise InputError("there is nothing to try: one of the lists is empty")
    if twice := settings.keys() & points[0].keys():
        raise InputError(f"{min(twice)} is both swept and fixed: give it once")
    scores = scores or {}
    own = ("nmse", "warnings", "present", "absent")
    if not isinstance(scores, Mapping) or any(n in own or not callable(scores[n]) for n in scores):
        raise InputError(f"scores must be a dict of functions, none named {', '.join(own)}")
    if detects := false_alarm is not None:
        Detector(false_alarm)  # checks it
    wanted = [
        _readings(settings | {name: each.value for name, each in case.items()}, detects, scores)
        for case in cases
    ]
    found = run_trials(
        [r for each in wanted for r in each.values()], trials, seed, executor, progress
    )
    labels = [{name: each.label for name, each in case.items()} for case in cases]
    values = [{name: found[reading] for name, reading in each.items()} for each in wanted]
    return Results(labels, values, list(points[0]), false_alarm)


def _points(sweep: Any) -> list[dict[str, Choice]]:
    if not isinstance(sweep, Mapping):
        if not all(isinstance(point, Mapping) for point in sweep):
            raise InputError(f'sweep must look like {{"snr_db": [-10, -5]}}, not {sweep!r:.40}')
        return [{name: _choices(name, [point[name]])[0] for name in point} for point in sweep]
    columns = [_choices(name, values) for name, values in sweep.items()]
    return [dict(zip(sweep, row, strict=True)) for row in product(*columns)]


def _choices(name: str, values: Any) -> list[Choice]:
    if isinstance(values, Mapping):
        return [Choice(*pair) for pair in values.items()]
    several = isinstance(values, Iterable) and not isinstance(values, str)
    values = [v.item() if hasattr(v, "dtype") else v for v in (values if several else [values])]
    labels = [_label(each) for each in values]
    if any(isinstance(each, str) for each in labels):
        labels = list(map(str, labels))
        if name == "scene" or len(set(labels)) < len(labels):
            labels = [v if isinstance(v, str) else f"{name} {n}" for n, v in enumerate(values, 1)]
    return list(map(Choice, labels, values))


def _label(value: Any) -> Any:
    if callable(value):
        return getattr(find_method(value), "name", "")
    return value if isinstance(value, int | float) else str(value)


def _readings(
    given: dict[str, Any], detects: bool, scores: Mapping[str, Score]
) -> dict[str, Reading]:
    """What to measure in one case."""
    if unknown := [name for name in given if name not in _SETTINGS]:
        raise InputError(f"there is no setting {unknown[0]}. {suggestion(unknown[0], _SETTINGS)}")

    def among(names: Iterable[str]) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    plan, scene = checked_plan(given.get("plan")), find_scene(given["scene"])
    scene, changes = scene.replace(**among(_OF_SCENE)), among(_OF_USER)
    if (changes or detects or "snr_db" in given) and not scene.users:
        raise InputError("the scene has no user to detect or change: add one, or false_alarm=None")
    if scene.noise_db is None and (given.get("known_floor") or "snr_db" in given):
        raise InputError("snr_db and known_floor need a scene with noise")
    if "snr_db" in given:
        level = finite_number(given["snr_db"], "snr_db") + (scene.noise_db or 0)
        level += min(scene.loss_db(index)[0] for index in range(scene.sensor_count or 1))
        changes |= {"density_db": level, "path_loss_db": 0}
    scene = _with_first_user(scene, **changes) if changes else scene
    floor = scene.noise_db if given.get("known_floor") else None
    detector = Detector(noise_floor_db=floor, **among(["tolerance_db", "rule"]))
    options = among(_OF_ESTIMATE) | ({"by_sensor": True} if detector.needs_sensors else {})
    setup = Setup(
        plan,
        find_method(given["method"]),
        whole_number(
            given.get("sensors", scene.sensor_count or plan.group_count), "sensors", 1, 2**31
        ),
        whole_number(given.get("samples", 20_000), "samples", 1, 2**31),
        given.get("estimate", estimate),
        tuple(options.items()),
    )
    if isinstance(detector.rule, int) and detector.rule > setup.sensors:
        raise InputError(f"the rule {detector.rule} needs so many sensors: give sensors=")
    measured = {"nmse": _nmse, "warnings": _warnings, **scores}
    readings = {name: (scene, setup, each) for name, each in measured.items()}
    if detects:
        score = PValue(replace(detector, channels=[scene.users[0].band]))
        # The user stays in the list, so that every other draw is the same.
        silent = _with_first_user(scene, density_db=-MAX_DECIBELS, path_loss_db=MAX_DECIBELS)
        readings |= {"present": (scene, setup, score), "absent": (silent, setup, score)}
    return readings


def _with_first_user(scene: Scene, **changes: Any) -> Scene:
    return scene.replace(users=[replace(scene.users[0], **changes), *scene.users[1:]])


def _nmse(trial: Trial) -> float:
    return trial.spectrum.nmse(trial.truth())


def _warnings(trial: Trial) -> tuple[str, ...]:
    return trial.spectrum.warnings


@dataclass(frozen=True)
class PValue:
    """The lowest false-alarm rate at which the detector calls its one channel occupied."""

    detector: Detector

    def __call__(self, trial: Trial) -> float:
        (channel,) = self.detector.detect(trial.spectrum).channels
        if callable(self.detector.rule) or channel.p_value is None:  # a function sets its own rate
            return float(not channel.occupied)
        return channel.p_value
