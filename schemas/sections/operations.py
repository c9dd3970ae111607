"""Settings for how a night runs, and for where its news goes."""

from typing import Literal

from pydantic import Field, PositiveInt

from schemas.sections.base import SettingsSection

WebhookFormat = Literal["json", "teams"]

_A_WEEK = 7 * 24 * 60


class Run(SettingsSection):
    time_limit_minutes: float = Field(default=720, gt=0, le=_A_WEEK)
    download_time_limit_minutes: float = Field(default=120, gt=0, le=_A_WEEK)
    memory_limit_mb: int = Field(default=1000, ge=100, le=10**8)
    threads: PositiveInt | None = Field(default=None, le=1024)


class Cluster(SettingsSection):
    dask_scheduler: str | None = None
    worker_wait_seconds: float = Field(default=30, gt=0, le=60 * _A_WEEK)
    time_limit_minutes: float = Field(default=120, gt=0, le=_A_WEEK)
