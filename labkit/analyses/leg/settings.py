"""The `leg` table."""

from labkit.settings.tables import Recordings, Table


class LegSettings(Table):
    trials: Recordings = ()
    apply_to: Recordings = ()
