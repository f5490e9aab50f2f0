"""Every number that steers a reduction. They are the same for every input."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Runs:
    """How many scenarios each purpose gets, how they are drawn, and how exactly they are run."""

    fluxes: int = 64  # scenarios, whose fluxes weight each lump's rates and yields
    grouping: int = 96  # scenarios, on which precursors must agree to share a lump
    training: int = 2048  # scenarios; enough to hold the rare ones that decide the worst case
    survey: int = 128  # scenarios, on which a briefly tuned scheme is judged
    validation: int = 384  # fresh scenarios for each scheme that passes in training
    test: int = 128  # scenarios, which give the verdict
    minibatch: int = 64  # cases in each step of tuning
    mixture_spread: float = 0.4  # the standard deviation of ln(share) for each VOC of a mixture
    crowding: float = 0.75  # makes scenarios four times as dense at the ends of each range
    overhang: float = 0.025  # of a range: what is drawn this near an end lies on it, as a closed box does
    longest: int = 720  # h; tuning keeps every step of a run in memory
    most_rows: int = 12_000  # of a series and the output together, for the same reason
    stride: float = 4.0  # times the solver's usual change of air between stops, in runs that only steer
    rounding: float = 0.03  # bands on average: runs that steer are in single precision, unless that errs more
    rtol: float = 3e-3  # in runs that only steer; at 1e-2 a step across sunset can put NO outside the band


@dataclass(frozen=True)
class Rules:
    """What makes a scheme read as chemistry."""

    products: int = 12  # in one reaction at most, the carbon counters apart
    least_yield: float = 1e-3  # moles per reaction
    main_source: float = 0.1  # of what is made of a target's species: such a source stays, however small
    named_band: float = 0.5  # for a stable species that keeps its name and is no target
    stable: float = 1e-4  # s-1 at 298 K: what falls apart faster in the dark is a reservoir or a radical


@dataclass(frozen=True)
class Pruning:
    """The skeleton of a very large input."""

    large: int = 15_000  # rate terms, above which an input is too slow to train on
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
    astray: float = 0.004  # of the precursors' flux: a species stays if bypassing it would misroute more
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
    fast_pool: float = 3.0  # times as fast as the whole, for its amount, earns a pool its proxy
    busy_pool: float = 0.1  # of the flux through all pools, without which it does not
    rate_ratio: float = 1.7  # between the fastest and slowest precursor of a group, with any one partner
    residence: float = 2 * 86400.0  # s; losses much slower than this need not be alike
    alike: float = 0.55  # bands: how far one species may be from the sum of such a group
    stand_ins: int = 3  # of a kind, the busiest, are tried in place of a removed species
    blend: int = 5  # species at most stand in for a removed one
    handed_on: float = 0.02  # moles: the least yield that a bypassed species hands on
    decimals: int = 4  # of a written yield, which is finer than the fit
    structures: int = 20  # that stand for a lump in estimates of its properties


@dataclass(frozen=True)
class Tuning:
    """A step is how far a parameter is expected to move, and the unit that it is tuned in."""

    rate_step: float = 0.5  # in ln k
    activation_step: float = 1200.0  # K, in E/R
    most_activation: float = 4000.0  # K: tuning takes no E/R with a partner further from zero
    yield_step: float = 0.12  # in the square root of a yield
    pressure_step: float = 1.5  # in the logarithm of a vapour pressure
    heat_step: float = 2400.0  # K, in its enthalpy over R: 20 kJ mol-1
    carbon_step: float = 0.1  # of a reaction's carbon, gained
    pivot: float = 292.0  # K, the envelope's middle, at which a change of E/R leaves the rate alone
    collision_limit: float = 3e-10  # cm3 molecule-1 s-1, which no fitted rate passes
    limit_temperatures: tuple[float, float] = (210.0, 320.0)  # K, between which that holds
    least_headroom: float = 1.5  # in ln k: a first-order rate nearer to the scheme's fastest is not tuned
    pull: float = 0.001  # moving one parameter by one step must lower ln(loss) by half of this
    carbon_pull: float = 0.002  # the same for a step of carbon
    damping: float = 0.001  # added to the pull when shaping an update, to keep it short
    caution: float = 0.003  # of each parameter's own curvature is added too, for what the sketches miss
    gap: float = 1700.0  # s between the states on which slopes are taken
    sums: int = 6  # rows of the sketch per case: the gradient, and five for the curvature
    sketches: int = 5  # of the last minibatches shape an update, so that it spares their cases
    fading: float = 0.75  # of a sketch's weight stays with each update, as the scheme moves on
    few: int = 2800  # parameters, up to which their whole curvature is quicker to keep than sketches
    settling: float = 0.4  # of the updates, over which they shorten to take the noise out
    longest_update: float = 1.5  # steps in any one parameter, beyond which the slopes do not hold
    wild: float = 1.0  # caps of the loss: a run that is further off counts as if it were this far
    small_loss: float = 0.1  # per case; there is nothing to gain below it
    memory: float = 0.8  # of a case's past error, so that a hard one comes back after it is mended
    easy: float = 0.3  # of the typical error: easier cases are drawn as often as this one


@dataclass(frozen=True)
class Allowance:
    """What a scheme may get away with in a large sample: runs on a knife edge, which no size would mend."""

    odd: int  # scenarios beyond the survey, for each that may miss the margin
    odd_fresh: int  # the same for fresh ones, which tuning has not seen
    wild: int  # the same, for each that may even be further off than ``Search.excused``
    promising: float  # the typical deviation from which polishing usually gets there
    roomy: float  # typical: a scheme that passed with less is made smaller still
    rounds: int = 0  # of fresh scenarios and polishing on them, before a pass counts


SURFACE = Allowance(900, 900, 900, 0.43, 0.36)
# The troposphere has many more such runs. These samples crowd toward them: of a plain one, 1% leave the band.
ALOFT = Allowance(64, 28, 300, 0.58, 0.56, rounds=2)
# In a host of hundreds of species, a few more cost little.
ALOFT_IN_A_HOST = replace(ALOFT, promising=0.46, roomy=0.38, rounds=3)


@dataclass(frozen=True)
class Search:
    """Deviations are in bands: 1 is the edge. The typical one is the worst of nine scenarios in ten."""

    margin: float = 0.9  # worst, in training: the rest is left for unseen scenarios
    validation_margin: float = 0.92  # worst, on fresh scenarios
    out_of_reach: float = 1.0  # worst, after two rounds of polishing: more will not get there
    excused: float = 1.75  # what the odd run may be off by
    harmless: float = 0.28  # typical: no removal is taken back below this
    settled: float = 0.36  # typical: the first lumps are tuned again while they are above it
    # Below each typical deviation, the share of the lumps that one step removes.
    strides: tuple[tuple[float, float], ...] = ((0.16, 0.24), (0.28, 0.15), (0.4, 0.09), (float("inf"), 0.05))
    toward_size: float = 0.2  # of the way to a set size, at least: short steps from afar would take hours
    near: float = 1.0  # typical, for the first lumps before any tuning
    slow_lumps: int = 200  # from which twice that will do, as tuning so many is slow
    above_groups: float = 0.15  # typical: what merges may add to the error of lumped precursors
    first_lumps: int = 70  # for one precursor; later removals are chosen better than clustering does
    most_lumps: int = 400  # beyond which tuning gets too slow to start with more
    safer: tuple[float, ...] = (1.1, 1.3)  # times the result's size: other schemes that are written
    mending: int = 5  # updates of tuning for those, after their lists of products are cut
    brief: int = 12  # updates of tuning after a removal
    long: int = 20  # updates in a round of polishing
    polishes: int = 6  # rounds at one size, at most
    last_steps: int = 12  # that a search takes once its error is near the limit, for the time left
    setbacks: int = 3  # in a row end the descent; a gain of one species does not break the row
    worthwhile: float = 0.018  # of the size: no less is worth another polish
    wide: float = 0.1  # of the size: a gap between rungs that is worth halving
    better: float = 0.9  # of another scheme's error: less than this is clearly better
    unlike: float = 0.8  # of a failed scheme's error: if fewer removals give less, its own were at fault
    ranking: int = 144  # cases in each ranking of removals; fewer miss the rare air that a species is for
    sums: int = 9  # rows of the sketch per case, for the cost of each removal
    pull: float = 0.01  # there; stiffer than tuning's own, which one minibatch would overrate
    untunable: float = 0.003  # of a removal's effect, since tuning is not as linear as the estimate
    untunable_aerosol: float = 0.03  # the same with SOA, which grows much faster than its sources
    foreseen: float = 2.5  # times its estimate, a removal's effect is no surprise
    surprise: float = 0.1  # of what was not foreseen is taken to survive tuning
    checked_on: int = 48  # cases, on which the chosen removals are run
    checks: int = 4  # rounds of running the chosen removals, at most
    slack: float = 0.03  # of the loss: further removals that cost no more are made at once


@dataclass(frozen=True)
class Grafting:
    """A fit with a host's chemistry present. Yields are moles per mole of VOC, in one scenario in ten."""

    training: int = 1024  # scenarios; each run costs several times what it does without a host
    first_lumps: int = 42  # fewer than without a host, which has the common products already
    made: float = 0.0005  # yield of a host's species from the new chemistry: less is left out of the fit
    onward: float = 0.01  # the same for one that only the host's reactions make
    offered: float = 0.02  # yield of a host's closed shell, from which it may stand in for a new species
    major: float = 0.25  # yield, from which it is a major product
    major_band: float = 0.9  # for those and for the precursors of aerosol, which are no targets
    minor_band: float = 3.0  # for the others that may stand in, so that none becomes a dump


GRAFTING = Grafting()
RUNS, RULES, PRUNING, LUMPING, TUNING, SEARCH = Runs(), Rules(), Pruning(), Lumping(), Tuning(), Search()
