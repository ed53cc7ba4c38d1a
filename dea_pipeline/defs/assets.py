"""Each step as Dagster assets, with its checks declared on them."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from dea_pipeline.defs.metadata import describe
from dea_pipeline.defs.resources import YEARS, Folders
from dea_pipeline.errors import DeaError
from dea_pipeline.graph import Asset, Step
from dea_pipeline.pipeline.session import session_for


def key_of(asset: Asset[Any]) -> dg.AssetKey:
    return dg.AssetKey(asset.key.split("/"))


def assets_of(step: Step, code_version: str) -> dg.AssetsDefinition:
    checked = key_of(step.makes[0])
    specs = [
        dg.AssetSpec(
            key_of(asset),
            deps=[key_of(need) for need in step.needs],
            description=asset.description + (" Built on request." if step.on_request else ""),
            group_name=step.group,
            code_version=code_version,
            partitions_def=YEARS,
            skippable=True,
        )
        for asset in step.makes
    ]
    checks = [
        dg.AssetCheckSpec(
            check.name,
            asset=checked,
            description=check.description,
            blocking=check.blocks,
            partitions_def=YEARS,
        )
        for check in step.checks
    ]

    @dg.multi_asset(name=step.name, specs=specs, check_specs=checks, can_subset=True)
    def materialize(context: dg.AssetExecutionContext, folders: Folders) -> Iterator[Any]:
        session = session_for(folders.project, int(context.partition_key))
        try:
            run, stamp = session.run(step)
            if stamp:
                synthetic = session.synthetic(step)
                for asset in step.makes:
                    if key_of(asset) in context.selected_asset_keys:
                        yield dg.MaterializeResult(
                            asset_key=key_of(asset),
                            metadata=describe(asset, run, session, synthetic),
                            data_version=dg.DataVersion(stamp.versions[asset.key]),
                        )
            for result in run.checks:
                if dg.AssetCheckKey(checked, result.name) in context.selected_asset_check_keys:
                    yield dg.AssetCheckResult(
                        asset_key=checked,
                        check_name=result.name,
                        passed=result.passed,
                        severity=dg.AssetCheckSeverity.ERROR if result.blocks else dg.AssetCheckSeverity.WARN,
                        description=result.detail,
                    )
            if run.blocked:
                raise run.blocked
        except Exception as error:
            session.failures.append(error)
            if isinstance(error, DeaError):
                raise dg.Failure(str(error), allow_retries=False) from None
            raise

    return materialize
