"""Every number that steers the shrinking of a host. They are the same for every host."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shrinking:
    """An error is in bands, so that 1 is the edge. A cost is a share of the stock operations."""

    training: int = 1536  # scenarios
    survey: int = 384  # scenarios, on which each candidate is accepted or not
    tail: float = 0.05  # of the survey's runs, the worst, whose mean is the error
    aim: float = 0.75  # the error at which about 3 runs in 1,000 are outside the band
    stride: float = 0.12  # of the cost is removed at once from a candidate with no error
    least_stride: float = 0.015
    setbacks: int = 3  # end the descent
    better: float = 0.85  # of the error of a candidate that failed its verdict: the next must have less
    attempts: int = 3  # verdicts at most
    other_costs: int = 2  # further points of the curve that are written

    # Removals.
    ranking: int = 288  # cases; fewer miss the rare air that a species is for
    transport: float = 0.7  # moving all species is taken to cost this much of the stock solver
    edit: float = 6e-5  # the cost that a change to one more line of the files must save
    new_product: float = 3e-4  # the usual cost of one more product in one reaction
    stand_ins: int = 4  # for one species, at most
    like_carbon: float = 0.3  # of its carbon, by which a stand-in of its own class may differ
    sharp: float = 10.0  # the loss in one case, beyond which a removal's harm grows as its square
    minor: float = 0.5  # of a species' loss in any case: a reaction that takes more stays

    # Tuning.
    co_made: float = 4.0  # times a run's mean HCHO: about the CO that the VOCs add to it
    co_noise: float = 0.005  # of CO's band: single precision cannot follow less
    minibatch: int = 96  # cases
    updates: int = 4  # after each round of removals
    polish: int = 8  # updates before a verdict
    sums: int = 6  # rows of the sketch per case: the gradient, and five for the curvature
    yield_step: float = 0.1  # in the square root of a yield
    pull: float = 0.002  # moving one yield by one step must lower ln(loss) by this
    fading: float = 0.6  # of the curvature of earlier rounds stays, so that their hard cases are spared
    longest_update: float = 2.0  # steps
    idle: float = 0.002  # of the loss: a reaction whose tuning moves it by less is left as it was
    unchanged: float = 0.02  # a yield that is within this share of the stock one goes back to it


SHRINKING = Shrinking()
