"""What `estimate` returns."""

from dataclasses import dataclass

from swapdesign.results import Result
from swapdesign.wording import figure, figure_beside


@dataclass(frozen=True)
class Estimate(Result):
    """One outcome's effect. A figure that could not be computed is None, and a warning says why."""

    outcome: str
    estimator: str
    estimate: float | None
    std_error: float | None
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    mean_treated: float | None
    mean_control: float | None
    baseline: str | None
    n: int
    n_treated: int
    n_missing: int
    clusters: int | None
    level: float
    interval: str
    df: float | None
    target: str
    variance_method: str
    variance: float | None
    independent_variance: float | None
    terms: dict[str, float] | None
    bound_low: float | None
    bound_high: float | None
    test_p_value: float | None
    warnings: list[str]
    cautions: list[str]
    """The warnings about the analysis itself. They name no file or unit, so can be shared."""

    @property
    def mostly_imbalance(self) -> bool:
        """Whether `adjusted`, which has no swaps term, could about halve the standard error."""
        if not self.terms or self.variance_method != "pairs":
            return False
        return self.terms["swaps"] > 0.75 * (self.variance or 0)

    @property
    def in_words(self) -> str:
        """The estimate, or its bounds."""
        if self.estimate is None and self.bound_low is not None:
            return f"between {figure(self.bound_low)} and {figure(self.bound_high)}"
        if self.estimate is None:
            return "cannot be estimated"
        return figure_beside(self.estimate, self.std_error)

    @property
    def interval_in_words(self) -> str:
        """The two ends of the interval."""
        low, high = (figure_beside(end, self.std_error) for end in (self.ci_low, self.ci_high))
        return "-" if self.ci_low is None else f"{low} to {high}"

    @property
    def means_in_words(self) -> str:
        """Each arm's weighted mean."""
        treated, control = (
            figure_beside(mean, self.std_error) for mean in (self.mean_treated, self.mean_control)
        )
        return f"{treated} treated, {control} control"

    @property
    def method_in_words(self) -> str:
        """The estimator, variance, interval and target."""
        change = "" if self.baseline is None else f" on the change from {self.baseline}"
        return (
            f"{self.estimator}{change}, {self.variance_method} variance, {self.interval} interval, "
            f"{self.target} effect"
        )
