"""A lump's solubility and volatility: those with which it leaves the gas as its members do together."""

import numpy as np
from scipy.sparse import csr_array

from boxmodel.solver.processes import HALF_DEPOSITED, deposited_share
from reducer.reference.fluxes import NOTHING, TINY, Fluxes
from reducer.reference.model import Model
from scheme import Scheme
from scheme.species import Species, is_known
from scheme.volatility import GAS_CONSTANT, ROOM, Volatility, records, volatility

SPREAD = 1e-4  # K-1: 1/T must scatter by more than this to outweigh the members' mean enthalpy


def lumped_species(model: Model, fluxes: Fluxes, merged: csr_array, stays: np.ndarray) -> Species:
    """Those that stay, with the properties that the scenarios use. ``merged`` is (lumps, species)."""
    scheme, species = model.scheme, model.scheme.species.take(stays)
    if model.traits.deposits:
        species = species.updated(henry=_henry(scheme, fluxes, merged, species))
    if is_known(scheme.species.volatility).any():
        species = species.without("volatility").updated(
            volatility=_volatility(scheme, fluxes, merged, species)
        )
    return species


def _henry(scheme: Scheme, fluxes: Fluxes, merged: csr_array, lumps: Species) -> dict[str, float]:
    amount = fluxes.exposure[:, NOTHING].sum(axis=1) + TINY
    share = np.minimum(
        merged @ (amount * np.nan_to_num(deposited_share(scheme))) / (merged @ amount), 1 - 1e-9
    )
    fitted = (merged.sum(axis=1) > 1) | is_known(lumps.henry)
    constants = (HALF_DEPOSITED * share / (1 - share)).tolist()
    return {lumps.names[i]: float(f"{constants[i]:.4g}") for i in np.flatnonzero(fitted).tolist()}


def _volatility(scheme: Scheme, fluxes: Fluxes, merged: csr_array, lumps: Species) -> dict[str, list[float]]:
    """In each scenario one C* gives the members' ratio of particles to gas. A line in 1/T is laid through."""
    own, kelvin, phase = volatility(scheme), fluxes.air.temperature, fluxes.absorbing + 1e-6
    saturation = own.saturation(kelvin)
    known, total = np.isfinite(saturation[:, 0]), fluxes.total + 1e-30
    share = np.nan_to_num(phase / (phase + saturation))
    condensed = total * share
    gas, particles = (
        merged @ (total * np.nan_to_num(saturation / (phase + saturation), nan=1.0)),
        merged @ condensed + TINY,
    )
    by_mass = merged * condensed.sum(axis=1)
    mass, enthalpy = (
        by_mass @ np.nan_to_num(column) / (by_mass.sum(axis=1) + TINY) for column in (own.mass, own.enthalpy)
    )
    # Scenarios count by how much of the lump a small change of C* would move.
    weight = np.sqrt(gas * particles / (gas + particles)) + TINY
    weight /= weight.sum(axis=1, keepdims=True)
    cold = 1 / kelvin - 1 / ROOM
    log_pressure = np.log(phase * gas * GAS_CONSTANT * kelvin / 1e6) - np.log(particles)
    rest = log_pressure - np.log(mass + TINY)[:, None] + np.outer(enthalpy, cold) * 1e3 / GAS_CONSTANT
    x, level = cold - (weight @ cold)[:, None], (weight * rest).sum(axis=1)
    slope = (weight * x * rest).sum(axis=1) / ((weight * x**2).sum(axis=1) + SPREAD**2)
    pressure = np.exp(np.minimum(level - slope * (weight @ cold), 20.0))
    fitted = np.array([mass, pressure, np.maximum(enthalpy - slope * GAS_CONSTANT / 1e3, 0)])
    alone = merged.sum(axis=1) == 1
    fitted[:, alone] = np.array(own)[:, merged.indices[merged.indptr[:-1]][alone]]
    return records(lumps.names, Volatility(*np.where(merged @ known > 0, fitted, np.nan)))
