"""Airflow DAGs, one daily and one weekly, for each plant folder named in ROTWIN_PLANTS."""

import os
from pathlib import Path

from twin.scheduling.description import graphs, plants_in
from twin.scheduling.tasks import answer
from twin.scheduling.wiring import add_dags

_ENTRIES = map(str.strip, os.environ.get("ROTWIN_PLANTS", "").split(os.pathsep))
add_dags(plants_in(map(Path, filter(None, _ENTRIES))), graphs(), answer)
