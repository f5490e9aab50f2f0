"""Every number that steers a refit. They are the same for every host and VOC."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Refitting:
    """A cost is a share of the loss, which is the mean deviation."""

    # What may change.
    rate_factor: float = 2.0  # on a rate constant at most, either way
    unimolecular_factor: float = 4.0  # the same where it has no partner, as in photolysis
    yield_change: float = 1.5  # moles at most
    least_source: float = 0.25  # of its stock yield stays of each of the VOC's own intermediates
    offered: float = 0.02  # the reference's yield of a molecule, from which a reaction may gain it
    most_reactions: int = 12

    # The fit.
    training: int = 768  # scenarios
    minibatch: int = 128  # cases in each update
    sums: int = 6  # rows of the sketch per case: the gradient, and five for the curvature
    held_weight: float = 0.15  # of all held species together, beside the targets' 1
    smooth: float = 0.08  # bands: below this the loss is a parabola
    fading: float = 0.6  # of a sketch's weight in the curvature stays with each update
    longest_update: float = 0.4  # in a yield or in ln k
    first_reactions: int = 18  # are fitted at first
    updates: int = 10  # for those
    at_once: int = 3  # of them then go back to the stock numbers, between two updates
    polish: int = 8  # updates at the end
    worth: float = 0.002  # the least cost of undoing all changes to a reaction, for that line to change
    change_cost: float = 0.002  # of moving a yield or ln k by 1
    new_product_cost: float = 0.01  # the same for a product that the stock reaction lacks
    least_change: float = 0.03  # a number that moves less goes back to the stock one

    # What an added species would buy.
    additions: int = 12  # species, the reference's most abundant, are ranked by their slopes
    tried: int = 4  # of those are fitted and run
    survey: int = 192  # scenarios, on which they are run


REFITTING = Refitting()
