"""What both environments have in common: their spaces, their spec and their picture."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike, NDArray

from ...problems import InputError, Route
from ..toolkit import TrainState
from .route_view import LARGEST, Seen
from .specs import PortableSpec

_PICTURE_INCHES, _DOTS_PER_INCH = (6.4, 3.2), 100


class TrainEnv(gymnasium.Env[Seen, ArrayLike], ABC):
    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(self, route: Route, observed: int, render_mode: str | None) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode must be None or 'rgb_array', not {render_mode!r}")
        self._route, self.render_mode = route, render_mode
        # Gymnasium's wrappers write into an environment's metadata.
        self.metadata = dict(self.metadata)
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-LARGEST, LARGEST, (observed,))

    def __setattr__(self, name: str, value: Any) -> None:
        # `gymnasium.make` sets a spec of its own, which could not write a `Problem` as JSON.
        is_spec = name == "spec" and isinstance(value, EnvSpec)
        super().__setattr__(name, PortableSpec.of(value) if is_spec else value)

    def _describe(self, spec: EnvSpec, **made_with: Any) -> None:
        drawing = {"render_mode": self.render_mode} if self.render_mode else {}
        self.spec = replace(spec, kwargs=made_with | drawing)

    @abstractmethod
    def _shown_state(self) -> TrainState: ...

    def render(self) -> NDArray[np.uint8] | None:
        """Draw the train's speed along the line so far, with the speed limit and the halts.

        Returns:
            A picture of 320 rows, 640 columns and 3 colours, or None without a `render_mode`.
        """
        if self.render_mode is None:
            return None
        # Importing matplotlib takes long, and few programs draw.
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        route, state = self._route, self._shown_state()
        steps = np.reshape(state.record.steps() if state.record else [], (-1, 7))
        figure = Figure(_PICTURE_INCHES, _DOTS_PER_INCH)
        axes = figure.add_axes((0.1, 0.16, 0.87, 0.73))
        axes.stairs(route.limit_mps, route.edges_m, baseline=None, color="tab:red")
        axes.plot(route.halts_m, 0 * route.halts_m, "k^", clip_on=False)
        axes.plot(steps[:, :2].ravel(), steps[:, 4:6].ravel(), color="tab:blue")
        axes.plot(state.position_m, 0 if state.standing else state.speed_mps, "o", clip_on=False)
        axes.set(xlabel="Position (m)", ylabel="Speed (m/s)", ylim=(0, 1.2 * route.limit_mps.max()))
        elapsed_s = state.time_s - route.train.departure_s
        axes.set_title(f"{elapsed_s:.1f} s of {route.train.running_time_s:g} s")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()
