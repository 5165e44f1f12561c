"""From an export's headings and values to a plant's trains, stages, signals and units.

`headings` reads each heading with the `vocabulary`, and `grouping` sorts the columns into trains.
For each train, `pressures`, `flows` and `salinity` put meters in their places on a `worksheet`
and hold them to the physics. What the physics contradicts is left out, and whatever the headings
and values cannot settle carries a doubt, for a person to answer.
"""

from twin.guess.plant import guess_plant
from twin.guess.results import Column, PlantGuess, SignalGuess, StateGuess, TrainGuess

__all__ = ["Column", "PlantGuess", "SignalGuess", "StateGuess", "TrainGuess", "guess_plant"]
