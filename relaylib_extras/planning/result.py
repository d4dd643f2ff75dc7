"""What a plan holds, and its stored form."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from relaylib.results import Schedule
from relaylib.support.files import as_json

from .frame import Frame
from .sites import Sites

FORMAT_VERSION = 1
Document = dict[str, Any]


class Scene(NamedTuple):
    """What a fresh plan was solved for and on. plan.json does not hold it."""

    sites: dict[str, Sites]
    frame: Frame
    schedule: Schedule


@dataclass(frozen=True, repr=False)
class PlanData:
    """The fields of plan.json."""

    gt_count: int
    """The number of GT sites."""
    gr_count: int
    """The number of GR sites."""
    p_gt_w: float
    """The average GT power in watts."""
    p_uav_w: float
    """The average UAV power in watts."""
    uavs: list[Document]
    """The UAVs of the deployment that is in use longest."""
    deployments: list[Document]
    """One, or two that share time; each with its `fraction`, `lam`, powers and `uavs`."""
    worst_links: Document
    """For "gt" and "uav", that hop's costliest link: `distance_m`, `power_w`, `site` and `uav`."""
    max_saving: float
    """The most that further UAVs at this height could save, as a fraction of what is minimised."""
    tradeoff: list[Document]
    """Points on the tradeoff curve at this height."""
    frame: Document
    """The projection's `centre` and `distance_error`, and the scene's `extent_m`."""
    warnings: list[str]
    """What the user should know before relying on the plan."""
    settings: Document
    """The arguments of `plan`."""
    inputs: Document
    """For each file, its name and checksum, and how it was read."""
    relaylib_version: str
    """The version that made the plan."""
    scene: Scene | None = field(default=None, compare=False)
    certificate: Document | None = None
    """If asked for: the proven `lower_bound_w` on the plan's `cost_w`, and their `gap`."""

    @property
    def schedule(self) -> Schedule:
        """The solver's own result, in the flat frame. A loaded plan has none."""
        return self.solved().schedule

    def solved(self) -> Scene:
        """The sites, frame and schedule of a plan that was computed, not loaded."""
        if self.scene is None:
            raise ValueError(
                "a loaded plan does not hold its sites: call repeat() to solve it again"
            )
        return self.scene

    def to_json(self) -> str:
        """The text of plan.json."""
        document = {name: getattr(self, name) for name in self._stored_fields()}
        return as_json({"format_version": FORMAT_VERSION} | document).decode()

    @classmethod
    def _stored_fields(cls) -> list[str]:
        return [f.name for f in fields(cls) if f.name != "scene"]
