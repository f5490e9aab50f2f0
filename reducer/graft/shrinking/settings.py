"""Every number that steers the shrinking of a host. They are the same for every host."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shrinking:
    """An error is in bands, so that 1 is the edge. A cost is a share of the stock operations."""

    training: int = 1536  # scenarios
    survey: int = 384  # scenarios, on which each candidate is accepted or not
    tail: float = 0.05  # of the survey's runs, the worst, whose mean is the error
    aim: float = 0.7  # the error at which about 3 runs in 1,000 are outside the band
    stride: float = 0.1  # of the cost is removed at once from a candidate with no error
    least_stride: float = 0.012
    setbacks: int = 3  # refusals end the descent
    stiffer: float = 1.03  # times the stock mechanism's solver steps, beyond which a candidate is refused
    retreat: float = 0.012  # more cost is allowed after a failed verdict, times the square of its number
    attempts: int = 4  # verdicts at most
    other_costs: int = 2  # further points of the curve that are written

    # Removals.
    ranking: int = 288  # cases; fewer miss the rare air that a species is for
    edit: float = 6e-5  # the cost that a change to one more line of the files must save
    new_product: float = 3e-4  # the usual cost of one more product in one reaction
    stand_ins: int = 4  # for one species, at most
    to_aerosol: float = 0.25  # of its carbon: a species that passes on so much is a source of aerosol,
    aerosol_kept: float = 0.9  # and its stand-ins pass on this much of that
    least_stand_in: float = 0.02  # moles
    least_lumped: float = 0.2  # moles of one that the species does not lead to, and so is lumped with
    ranking_pull: float = 0.01  # stiffer than tuning's own, which one minibatch would overrate
    untunable: float = 0.1  # of a removal's harm is taken to survive tuning in any case,
    rare: float = 0.3  # and this much of what it does to one case alone
    growth: float = 0.25  # of its yield, by which any product may grow to make up for another
    like_carbon: float = 0.3  # of its carbon, by which a stand-in of its own class may differ
    sharp: float = 10.0  # the loss in one case, beyond which a removal's harm grows as its square
    minor: float = 0.8  # of a species' loss in any case: a reaction that takes more stays

    # Tuning.
    co_made: float = 4.0  # times a run's mean HCHO: about the CO that the VOCs add to it
    co_noise: float = 0.005  # of CO's band: single precision cannot follow less
    minibatch: int = 96  # cases
    updates: int = 3  # after each round of removals, and as many again on the hard cases
    polish: int = 8  # updates before a verdict
    sums: int = 6  # rows of the sketch per case: the gradient, and five for the curvature
    yield_step: float = 0.1  # in the square root of a yield
    pull: float = 0.0005  # moving one yield by one step must lower ln(loss) by this
    fading: float = 0.6  # of the curvature of earlier rounds stays, so that their hard cases are spared
    longest_update: float = 2.0  # steps
    idle: float = 0.002  # of the loss: a reaction whose tuning moves it by less is left as it was
    least_yield: float = 0.005  # of a product that the stock reaction does not have
    taken_up: float = 0.1  # of its carbon, by which one product may change to balance a reaction
    unchanged: float = 0.02  # a yield that is within this share of the stock one goes back to it


SHRINKING = Shrinking()
