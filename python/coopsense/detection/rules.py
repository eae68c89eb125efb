# SPDX-License-Identifier: GPL-3.0-or-later
"""How the decisions of the pool and of single sensors make one, at one false-alarm probability."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_SENSORS, whole_number

RULES = ("mean", "any")

# "mean", "any", the number of sensors that must agree, or a function. That takes statistics
# [sensor, test], which are standard normal under noise, and says which tests are occupied.
Rule = str | int | Callable[[np.ndarray], np.ndarray]


def checked_rule(rule: object) -> Rule:
    if callable(rule):
        return rule
    if not isinstance(rule, str):
        return whole_number(rule, "rule, as a count of sensors,", 1, MAX_SENSORS)
    text = rule.strip().lower()
    if text.isdecimal() and len(text) < 10:
        return checked_rule(int(text))
    if text not in RULES:
        raise InputError(f"rule must be mean, any or a count of sensors, not {rule!r:.40}")
    return text


def rule_name(rule: Rule) -> str:
    return f"{getattr(rule, '__name__', 'function')}()" if callable(rule) else str(rule)


@dataclass(frozen=True)
class Vote:
    """A rule among some sensors. Its arrays have a row for the pool, then one for each sensor."""

    rule: Rule
    sensors: int

    @property
    def needed(self) -> int:
        """How many sensors must agree, or 0 if the pool's word is enough."""
        return self.rule if isinstance(self.rule, int) else 0

    @property
    def rows(self) -> slice:
        """Those that have a say."""
        if self.rule == "mean" or (self.rule == "any" and self.sensors < 2):
            return slice(0, 1)
        return slice(0 if self.rule == "any" else 1, 1 + self.sensors)

    def rates(self, false_alarm: float) -> tuple[float, float]:
        """The false-alarm probabilities of the pool's test, and of each sensor's."""
        from scipy.special import betaincinv

        if 0 < self.needed <= self.sensors:  # by the binomial law, up to a threshold at the floor
            each = betaincinv(self.needed, self.sensors - self.needed + 1, false_alarm)
            return false_alarm, min(float(each), 0.5)
        # Bonferroni's bound holds however the tests depend on each other.
        share = false_alarm / 2 if self.rule == "any" and self.sensors > 1 else false_alarm
        return share, share / max(self.sensors, 1)

    def combined(self, leads: np.ndarray) -> np.ndarray:
        """Above zero where the rule is met. `leads` say how far each of `rows` passes its test."""
        if self.needed > len(leads) or not len(leads):
            return np.full(leads.shape[1:], -np.inf)
        if self.needed > 1:
            return np.partition(leads, -self.needed, axis=0)[-self.needed]
        return leads.max(axis=0)

    def p_values(self, deviates: np.ndarray) -> np.ndarray:
        """For each test, the least false-alarm probability at which it is occupied."""
        from scipy.special import betainc, ndtr

        if callable(self.rule):
            return 1.0 - self._called(deviates[1:])
        if self.needed > self.sensors:
            return np.ones(deviates.shape[1])
        if self.needed:
            each = ndtr(-self.combined(deviates[1:]))
            return betainc(self.needed, self.sensors - self.needed + 1, each)
        pool = ndtr(-deviates[0])
        if self.rows.stop == 1:
            return pool
        return np.minimum(2 * np.minimum(pool, self.sensors * ndtr(-deviates[1:].max(axis=0))), 1)

    def _called(self, deviates: np.ndarray) -> np.ndarray:
        assert callable(self.rule)
        name = rule_name(self.rule)
        try:
            decided = np.asarray(self.rule(deviates.copy()))
        except Exception as error:
            raise InputError(f"the rule {name} failed: {error!r}") from error
        if decided.shape != deviates.shape[1:] or decided.dtype != bool:
            raise InputError(
                f"the rule {name} must return {deviates.shape[1]} booleans, one for each column, "
                f"and not {decided.dtype} of the shape {decided.shape}"
            )
        return decided
