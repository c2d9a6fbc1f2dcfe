"""The activities, a module each. A module here that defines `ACTIVITY` is all that it takes to add one."""

import pkgutil
from importlib import import_module

from labkit.movement.activity import Activity

_FOUND = [import_module(f"{__name__}.{module.name}").ACTIVITY for module in pkgutil.iter_modules(__path__)]
ACTIVITIES: dict[str, Activity] = {activity.name: activity for activity in _FOUND}
