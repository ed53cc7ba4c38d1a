"""Linking homes to workplaces, from whichever of the regional tables there are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dea_pipeline.accounts.activities import Grouping
from dea_pipeline.accounts.geography import Geography
from dea_pipeline.accounts.subindustries import Subindustries
from dea_pipeline.accounts.workplaces import fit, national_jobs, pull, split_jobs
from dea_pipeline.errors import InputError
from dea_pipeline.numerics.arrays import Array, ratio, shares
from dea_pipeline.sources.regional import file_of

# Tables of different years never agree exactly, so every commute must be possible, if barely.
_UNSEEN_COMMUTES = 1e-3


@dataclass(frozen=True)
class Evidence:
    """The regional tables, grouped by industry. `on_the_way` is `commuting`, if that has industries."""

    at_home: Grouping | None
    at_work: Grouping | None
    local: Grouping | None
    on_the_way: Grouping | None
    commuting: pd.DataFrame | None


@dataclass(frozen=True)
class Commuters:
    """Subindustries whose workers commute alike. `commutes` is (residence, workplace) in workers, and
    `self_employed` the relative share of them at each residence."""

    members: Array
    commutes: Array
    self_employed: Array


def link_homes_to_jobs(
    evidence: Evidence,
    subindustries: Subindustries,
    locations: pd.DataFrame,
    geography: Geography,
    elasticity: float,
) -> tuple[Array, list[Commuters]]:
    """Jobs (workplace, subindustry), and how each group of subindustries reaches them."""
    at_home, at_work = evidence.at_home, evidence.at_work
    grouping = at_home or at_work
    assert grouping is not None
    counted = None if at_work is None else at_work.counts("jobs", geography)
    workers = None if at_home is None else at_home.counts("persons", geography)
    kernels = [_kernel(members, evidence, counted, geography, elasticity) for members in grouping.covers]
    if counted is None:
        assert workers is not None
        mix = shares(grouping.covers * national_jobs(subindustries), axis=1) * (evidence.on_the_way is None)
        group_jobs = _jobs_from_residents(workers, kernels, mix, subindustries, geography)
    else:
        group_jobs = counted
    jobs = split_jobs(
        group_jobs, at_work or grouping, subindustries, locations, geography, counted is not None
    )

    own_account = None
    if at_home is not None and "self_employed" in at_home.rows:
        own_account = at_home.counts("self_employed", geography, zero_ok=True)
    groups = []
    for place, (members, seed) in enumerate(zip(grouping.covers, kernels, strict=True)):
        here, self_employed = jobs[:, members].sum(axis=1), np.ones(len(jobs))
        if workers is None:
            commutes = shares(seed, axis=0) * here
        else:
            living = workers[:, place]
            commutes = fit(seed, living, shares(here) * living.sum(), "Commuting", geography.codes)
            if own_account is not None and own_account[:, place].any():
                self_employed = np.minimum(ratio(own_account[:, place], living), 1.0)
        groups.append(Commuters(members, commutes, self_employed))
    return jobs, groups


def _kernel(
    members: Array, evidence: Evidence, counted: Array | None, geography: Geography, elasticity: float
) -> Array:
    """(residence, workplace), roughly in workers, for the subindustries in `members`."""
    size = np.maximum(geography.size if counted is None else shares(counted.sum(axis=1)), 1e-6)
    if evidence.commuting is not None:
        rows = evidence.commuting if evidence.on_the_way is None else evidence.on_the_way.rows_about(members)
        workplaces = geography.codes.get_indexer(rows["workplace"])
        seen = geography.spread(
            rows.rename(columns={"residence": "region"}), "employed", workplaces, len(size)
        )
    elif evidence.local is not None and evidence.at_work is not None:
        seen = _around_local_workers(members, evidence.local, evidence.at_work, geography, elasticity)
    else:
        population = np.maximum(geography.regions["population"].to_numpy(), 1.0)
        return shares(geography.kernel(elasticity) * size, axis=1) * population[:, None]
    floor = shares(geography.kernel(-1.0) * size, axis=1) * np.maximum(seen.sum(axis=1, keepdims=True), 1.0)
    # Where homes are not counted there is nothing to disagree with, and the floor only has to be positive.
    return seen + floor * (_UNSEEN_COMMUTES if evidence.at_home else _UNSEEN_COMMUTES**3)


def _around_local_workers(
    members: Array, local: Grouping, at_work: Grouping, geography: Geography, elasticity: float
) -> Array:
    """Local workers as counted. The other jobs are filled from nearby, and more so from where many live."""
    if set(local.rows["industry"]) != set(at_work.rows["industry"]):
        raise InputError(f"{file_of(local.rows)}: must use the same industries as {file_of(at_work.rows)}.")
    stay, jobs = (own.counts("jobs", geography, zero_ok=True) for own in (local, at_work))
    staying, all_jobs = (
        stay @ (local.covers & members).any(axis=1),
        jobs @ (at_work.covers & members).any(axis=1),
    )
    nearby = (
        geography.kernel(elasticity)
        * (1 - np.eye(len(stay)))
        * np.maximum(stay.sum(axis=1, keepdims=True), 1.0)
    )
    return np.diag(staying) + shares(nearby, axis=0) * np.maximum(all_jobs - staying, 0)


def _jobs_from_residents(
    workers: Array, kernels: Sequence[Array], mix: Array, subindustries: Subindustries, geography: Geography
) -> Array:
    """(workplace, group) from (residence, group); `mix` is (group, subindustry). Each residence's commuting
    stays as observed, but urban groups take more of the trips into cities, and local services fewer of
    those into places with many jobs for their size."""
    usual = np.stack([shares(kernel, axis=1) for kernel in kernels], axis=2)
    all_jobs = np.einsum("rwg,rg->w", usual, workers)
    tilt = pull(all_jobs, mix @ subindustries["urban_tilt"], mix @ subindustries["local"], geography)
    jobs = np.zeros(workers.shape)
    for home, living in enumerate(workers):
        jobs += fit(
            usual[home] * tilt, usual[home] @ living, living, "Commuting by industry", geography.codes
        )
    return jobs
