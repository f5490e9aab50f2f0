"""Every number that steers a reduction. They are the same for every input."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Runs:
    """How many scenarios each purpose gets, how they are drawn, and how exactly they are run."""

    fluxes: int = 64  # scenarios, whose fluxes weight each lump's rates and yields
    grouping: int = 96  # scenarios, in which a lump's precursors must agree; doubled if they vary apart
    placing: int = 16  # of those, on which each group is run as a lump of the fixed chemistry
    training: int = 2048  # scenarios; enough to hold the rare ones that decide the worst case
    survey: int = 768  # scenarios, on which each scheme is accepted or not
    verdict: int = 1000  # fresh scenarios for each verdict
    described: int = 128  # of those, on which the report describes the carbon, the aerosol and the stock host
    minibatch: int = 64  # cases in each step of tuning
    mixture_spread: float = 0.4  # the standard deviation of ln(share) for each VOC of a mixture
    crowding: float = 0.75  # makes scenarios four times as dense at the ends of each range
    overhang: float = 0.025  # of a range: what is drawn this near an end lies on it, as a closed box does
    longest: int = 720  # h; tuning keeps every step of a run in memory
    most_rows: int = 12_000  # of a series and the output together, for the same reason
    stride: float = 4.0  # times the solver's usual change of air between stops, in runs that only steer
    rounding: float = 0.03  # bands on average: runs that steer are in single precision, unless that errs more
    mixture_rounding: float = 0.1  # the same for lumped precursors, whose runs cost far more
    rerun: float = 0.016  # of a verdict's rough runs of a slow reference, the worst, are run again exactly
    edge: float = 0.1  # bands: so is any this near the edge, or within twice as much as those moved
    rtol: float = 3e-3  # in runs that only steer; at 1e-2 a step across sunset can put NO outside the band


@dataclass(frozen=True)
class Rules:
    """What makes a scheme read as chemistry."""

    products: int = 12  # in a lump's reaction at most, CO2 and the carbon counter apart
    first_products: int = 16  # the same for a precursor or a kept species, which has more real pathways
    least_yield: float = 1e-3  # moles per reaction
    main_source: float = 0.1  # of what is made of a target's species: such a source stays, however small
    rate_margins: tuple[float, float] = (1.5, 2.5)  # at 298 and 230 K: factors beyond its members' rates
    minor: float = 0.5  # of a lump's loss in any one scenario: a reaction that takes more is never cut
    main_partners: tuple[str, ...] = ("OH", "NO", "HO2")  # a reaction with each stays, for air no run had
    returned: float = 0.6  # of a molecule, at most, may come back from its own reaction by way of a stand-in
    held_band: float = 0.5  # for a species that keeps its name and is no target
    held_floor: float = 1e-3  # of the precursors' peak, in the score of such a species
    stable: float = 1e-4  # s-1 at 298 K: what falls apart faster in the dark is a reservoir or a radical


@dataclass(frozen=True)
class Pruning:
    """The skeleton of a very large input."""

    large: int = 15_000  # rate terms, above which an input is too slow to train on
    slow: int = 50_000  # rate terms, above which a reference's runs are rough in the verdict too, and stored
    affordable: int = 400_000  # rate terms, up to which a lumped mixture is fitted to its whole scheme
    work: float = 1e8  # reactions times runs, in the training on such a scheme; the survey gets half
    fewest_runs: int = 256  # of that training
    start: int = 4000  # species of such a scheme, the busiest, are lumped
    made: float = 0.1  # of a precursor's share: one that the others make more of is a product too
    made_weight: float = 3.0  # of the effect on such a precursor, against that on a target, for a stand-in
    effect_power: float = 0.7  # of a species' largest effect on a target, by which its flux is weighted there
    aged: float = 8 * 86400.0  # s: one more horizon there
    first_size: int = 400  # species in the first skeleton that is tried
    largest: int = 1950  # species; a larger skeleton is too slow to train on
    ahead: int = 3  # times its size: the skeleton that one is first checked against
    checking_runs: int = 16  # scenarios, against the larger skeleton
    huge_runs: int = 4  # scenarios, against a whole input that takes minutes; others get one batch
    tolerance: float = 0.2  # bands, against the larger skeleton
    whole_tolerance: float = 0.35  # bands, against the whole
    settled: float = 0.1  # of the busiest species may still lie outside the core that is run
    horizons: tuple[float, float] = (3 * 3600.0, 86400.0)  # s, over which a species' effect is taken
    depth: int = 30  # reactions in a row that the effect is followed through
    mean_sun: tuple[float, float] = (0.7, 0.4)  # cos z by day, and the share of the time it stands for
    absorbing: float = 10.0  # µg m-3, at which a species' share in the particles is taken
    fragments: int = 2  # closed shells that may make up for one pruned product
    fragment_share: float = 0.5  # of their best fit; late chemistry is too slow at 0 and too fast at 1


@dataclass(frozen=True)
class Lumping:
    """Which species join, and what is kept of their reactions."""

    fast: float = 0.02  # s-1: a first-order loss above this, in every scenario, leaves nothing to accumulate
    dominant: float = 0.97  # of a bypassed species' loss is first order, so it uses up no partner
    astray: float = 1e-4  # of the precursors' flux may be misrouted by a bypass: a tenth of the held floor
    centres: int = 400  # per class, which bounds Ward's work; lighter species first join the nearest
    features: int = 3  # random sums of deviations per case, by which species are told apart
    minor_channel: float = 0.004  # of a lump's loss, where the channel matters most: less is dropped
    activation_spread: float = 1500.0  # K: how far a lump's E/R is expected to lie from its members'
    like_air: float = 10.0  # K: the fluxes of a run that spans more are measured range by range
    thin_air: float = 0.1  # the least scatter of ln M at one temperature from which a rate learns of pressure
    pressure_order: float = 0.15  # d ln k / d ln M: a rate that rises less with pressure is taken as flat
    branching: float = 1.5e-3  # of the precursors' flux must shift with temperature to earn a reaction
    parallel: float = 0.6  # such reactions per lump at most, for under five reactions a species
    volatility_edges: tuple[float, ...] = (-0.5, 1.0, 2.5, 4.0)  # log10 C* at 298 K; no lump spans one
    size_edges: tuple[float, ...] = (1.5, 2.5, 3.5, 4.5, 6.5, 9.5, 13.5, 19.5)  # carbon atoms, in a mixture
    fast_pool: float = 3.0  # times as fast as the whole, for its amount, earns a pool its proxy
    busy_pool: float = 0.1  # of the flux through all pools, without which it does not
    rate_ratio: float = 1.7  # between the fastest and slowest precursor of a group, with any one partner
    residence: float = 2 * 86400.0  # s; losses much slower than this need not be alike
    alike: float = 0.55  # bands: how far one species may be from the sum of such a group
    alike_apart: float = 0.4  # the same where its members vary apart, and a rare mixture is much further off
    size_ratio: float = 2.0  # in carbon atoms, between the main members of groups that join, or a fixed lump
    emitted: float = 0.5  # of a set number of species, at most, go to the precursors' groups
    wide_size_ratio: float = 4.0  # between groups that must join for that
    wide_floor: float = 0.05  # of the precursors' peak, in the score by which those are chosen
    placed: float = 0.5  # bands that all moves to fixed lumps may cost together; tuning takes some of it back
    stand_ins: int = 3  # of a kind, the busiest, are tried in place of a removed species
    blend: int = 7  # species at most stand in for a removed one
    handed_on: float = 0.02  # moles: the least yield that a bypassed species hands on
    decimals: int = 4  # of a written yield, which is finer than the fit
    structures: int = 20  # that stand for a lump in estimates of its properties


@dataclass(frozen=True)
class Tuning:
    """A step is how far a parameter is expected to move, and the unit that it is tuned in."""

    rate_step: float = 0.25  # in ln k
    activation_step: float = 400.0  # K, in E/R
    yield_step: float = 0.12  # in the square root of a yield
    pressure_step: float = 1.5  # in the logarithm of a vapour pressure
    heat_step: float = 2400.0  # K, in its enthalpy over R: 20 kJ mol-1
    pull: float = 0.001  # moving one parameter by one step must lower ln(loss) by half of this
    caution: float = 0.003  # of each parameter's own curvature is added too, for what the sketches miss
    gap: float = 1700.0  # s between the states on which slopes are taken
    sums: int = 6  # rows of the sketch per case: the gradient, and five for the curvature
    fading: float = 0.75  # of a sketch's weight, and of a case's past error, stays with each update
    few: int = 2800  # parameters, up to which their whole curvature is quicker to keep than sketches
    settling: float = 0.4  # of the updates, over which they shorten to take the noise out
    longest_update: float = 1.5  # steps in any one parameter, beyond which the slopes do not hold
    large_loss: float = 20.0  # per case; without its root, tuning chases a few runs and worsens the rest
    small_loss: float = 0.1  # per case; there is nothing to gain below it
    easy: float = 0.15  # of the typical error: easier cases are drawn as often as this one


@dataclass(frozen=True)
class Search:
    """A scheme's error is in bands, so that 1 is the edge."""

    tail: float = 0.02  # of the survey's runs, the worst, whose mean is the error
    aim: float = 1.0  # the error that the descent approaches; at 1.1 the first verdict often fails
    plateau: float = 1.1  # times the least error so far, which lumped precursors may reach in any case
    far: float = 1.6  # an error above which those go by the median run, as none counts for more than 2
    final: float = 0.97  # of the aim: in the end the cheapest scheme within this is taken, refused or not
    first_lumps: int = 70  # for one precursor; later removals are chosen better than clustering does
    breadth: float = 0.4  # the power of the number of precursors with which that grows
    most_lumps: int = 400  # beyond which tuning gets too slow to start with more
    many_lumps: int = 140  # above which a mixture's search counts species, whatever else they cost
    stride: float = 0.35  # of the lumps are removed at once from a scheme with no error
    setbacks: int = 3  # refusals end the descent; each acceptance that gains two species takes one back
    last_try: float = 0.07  # of the lumps: the refusal of more does not end the descent, and half are tried
    updates: int = 8  # of tuning after a removal; the first and the last scheme get more
    attempts: int = 4  # verdicts at most
    slow_attempts: int = 2  # the same with a slow reference, where each takes as long as the search
    beyond_help: float = 5.0  # times the share of runs that may be outside: with more, there is no second
    better: float = 0.85  # of another scheme's error: less than this is clearly better
    sums: int = 9  # rows of the sketch per case, for the cost of each removal
    pull: float = 0.01  # there; stiffer than tuning's own, which one minibatch would overrate
    untunable: float = 0.003  # of a removal's effect, since tuning is not as linear as the estimate
    untunable_aerosol: float = 0.03  # the same with SOA, which grows much faster than its sources
    rare: float = 0.2  # of a removal's effect on one case alone is taken to survive tuning
    foreseen: float = 2.5  # times its estimate, a removal's effect is no surprise
    surprise: float = 0.1  # of what was not foreseen is taken to survive tuning
    slack: float = 0.1  # of the loss: further removals that cost no more are made at once


@dataclass(frozen=True)
class Grafting:
    """A fit with a host's chemistry present. Yields are moles per mole of VOC, in one scenario in ten."""

    training: int = 1024  # scenarios; each run costs several times what it does without a host
    made: float = 0.0005  # yield of a host's species from the new chemistry: less is left out of the fit
    onward: float = 0.01  # the same for one that only the host's reactions make
    operations: float = 600.0  # of a solver step count as one species in the search's strides
    seen: float = 0.1  # of a held species' floor: one that ever reaches this stays in the fit


GRAFTING = Grafting()
RUNS, RULES, PRUNING, LUMPING, TUNING, SEARCH = Runs(), Rules(), Pruning(), Lumping(), Tuning(), Search()
