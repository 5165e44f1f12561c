"""From an export's headings and values to a plant's trains, stages, signals and units.

`headings` reads each heading with the `vocabulary`, and `grouping` sorts the columns into trains.
Words only propose: `candidates` gives each meter the places that it might have. The `search` tries
these against the `laws` that a train's readings keep, and the `verdict` takes the best. What is
implausible, or has a rival nearly as good, carries a doubt for a person to answer.
"""

from twin.guess.plant import guess_plant
from twin.guess.results import Column, PlantGuess, SignalGuess, StateGuess, TrainGuess

__all__ = ["Column", "PlantGuess", "SignalGuess", "StateGuess", "TrainGuess", "guess_plant"]
