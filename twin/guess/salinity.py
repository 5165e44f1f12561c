"""The permeate is the freshest stream, and the water grows saltier along a train."""

from itertools import pairwise

from twin.guess.pressures import BY_VALUES
from twin.guess.worksheet import Worksheet
from twin.physics.water import SEAWATER_FROM_US_CM

FEED, BRINE = (0, "feed_conductivity"), (0, "concentrate_conductivity")
MOST_PASSAGE = 0.4  # of any membrane that is still of use


def place_unnamed(sheet: Worksheet) -> None:
    loose = sorted(sheet.spares("conductivity"), key=lambda meter: meter.level)
    saltiest = max((m.level for m in [*loose, *sheet.of("conductivity").values()]), default=0)
    feed = sheet.placed[FEED].level if FEED in sheet.placed else saltiest / 4
    fresh_below = 3000 if sheet.seawater else max(0.2 * feed, 200)
    fresh = [meter for meter in loose if meter.level < fresh_below]
    salty = [meter for meter in loose if meter not in fresh]
    if not sheet.of("permeate_conductivity") and len(fresh) in (1, sheet.stages):
        for stage, meter in enumerate(fresh, len(fresh) > 1):
            sheet.put((stage, "permeate_conductivity"), meter, BY_VALUES)
    if salty and FEED not in sheet.placed:
        sheet.put(FEED, salty.pop(0), BY_VALUES)
    if salty and BRINE not in sheet.placed and salty[-1].level > 1.2 * sheet.placed[FEED].level:
        sheet.put(BRINE, salty[-1], BY_VALUES)


def check(sheet: Worksheet) -> None:
    for (_, signal), meter in sheet.of("conductivity").items():
        if signal == "permeate_conductivity":
            low, high = 0.05, 5000
        elif sheet.seawater:
            low, high = SEAWATER_FROM_US_CM / 2, 150_000
        else:  # water that is saltier cannot be desalted below the pressure of a seawater train
            low, high = 5, 45_000 if signal == "feed_conductivity" else 80_000
        if not low <= meter.level <= high:
            water = "seawater" if sheet.seawater else "brackish"
            what = signal.replace("_", " ")
            sheet.throw_out(meter, f"{meter.reads} is no {what} at a {water} train's pressure")
    places = [FEED, *((n, "concentrate_conductivity") for n in range(1, sheet.stages)), BRINE]
    chain = [sheet.placed[place] for place in places if place in sheet.placed]
    pairs = [(fresher, saltier, 0.97) for fresher, saltier in pairwise(chain)]
    for meter in sheet.of("permeate_conductivity").values():
        pairs += [(meter, saltier, MOST_PASSAGE) for saltier in chain[:1]]
    for fresher, saltier, share in pairs:
        if fresher.level > share * saltier.level:
            reason = f"{fresher.name} ({fresher.reads}) should be well below "
            reason += f"{saltier.name} ({saltier.reads})"
            sheet.throw_out(fresher, reason)
            sheet.throw_out(saltier, reason)


def recovery_by_salt(sheet: Worksheet) -> float | None:
    """Nearly all the salt leaves in the concentrate."""
    if FEED in sheet.placed and BRINE in sheet.placed:
        return 1 - sheet.placed[FEED].level / sheet.placed[BRINE].level
    return None
