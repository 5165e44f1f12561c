"""Laboratory results, as laboratories send them.

`layouts` brings any sheet to one row for each result, `analytes` knows what the names mean, and
`results` reads the figures.
"""

from connectors.lab.layouts import read_report
from connectors.lab.results import results_in

__all__ = ["read_report", "results_in"]
