"""The [serial] table. It never shapes the log, so a campaign may resume with other values."""

from typing import Annotated

from pydantic import Field

from ...emulator import HOUR, MILLISECOND, MINUTE, SECOND
from ...hil.serial_link.settings import MAX_BAUD, MIN_BAUD, LinkSettings
from ..inputs.documents import Section
from .ticks import ticks_between

_LINK = LinkSettings()
_Share = Annotated[float, Field(ge=0, le=0.5)]


class SerialSection(Section):
    baud: int = Field(default=_LINK.baud, ge=MIN_BAUD, le=MAX_BAUD)
    # A bare number is hours. These limits refuse one that was meant as seconds.
    timeout: Annotated[int, ticks_between(50 * MILLISECOND, 10 * MINUTE)] = round(_LINK.timeout_s * SECOND)
    retry: Annotated[int, ticks_between(0, MINUTE)] = round(_LINK.retry_s * SECOND)
    wait: Annotated[int, ticks_between(0, HOUR)] = 0
    deadline: Annotated[int, ticks_between(1, MINUTE)] | None = None
    damage: _Share = 0.0
    drop: _Share = 0.0
    repeat: _Share = 0.0

    def build(self) -> LinkSettings:
        times = self.timeout / SECOND, self.retry / SECOND, self.wait / SECOND
        return LinkSettings(self.baud, *times, self.damage, self.drop, self.repeat)
