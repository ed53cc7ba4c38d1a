"""Fetching one year into an inputs folder, all at once or not at all."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from dea_pipeline.errors import InputError
from dea_pipeline.files import file_hash, link_or_copy, remove, replacing
from dea_pipeline.profiles.profile import read_about
from dea_pipeline.sources.folder import find_table, profile_folder, read_general, years_in
from dea_pipeline.sources.sections import read_section
from dea_pipeline.sources.statbank import record as records
from dea_pipeline.sources.statbank.catalogue import Catalogue, find_source, read_catalogue
from dea_pipeline.sources.statbank.client import Client
from dea_pipeline.sources.statbank.queries import Answers
from dea_pipeline.sources.statbank.record import Download, Record, Written, read_record
from dea_pipeline.sources.statbank.settings import Connection
from dea_pipeline.sources.statbank.tidying import RECIPES

URL_VARIABLE = "DEA_STATBANK_URL"


@dataclass(frozen=True)
class Fetched:
    outcomes: dict[str, str]
    """What became of each table."""
    sources: dict[str, list[Download]]
    notes: list[str]


def fetch(profile: str, year: int, inputs: Path, url: str | None = None) -> Fetched:
    """Download the year's tables into its subfolder. Tables that the user supplied or edited are left alone."""
    if inputs.is_file():
        raise InputError(f"{inputs}: is a file. Give a folder for the inputs.")
    source, folder = find_source(profile, inputs), inputs / str(year)
    _require_same_country(source, inputs, year)
    with _only_writer(inputs, folder), _answers(source, year, inputs, url) as answers:
        record, about = read_record(folder), read_about(source)
        outcomes, files, written = {}, {}, {}
        for name, recipe in RECIPES.items():
            path, found = folder / f"{name}.csv", find_table(inputs, year, name)
            if found and not (found == path and _is_as_fetched(path, record)):
                outcomes[name] = f"left alone: {found.relative_to(inputs)} is your own"
                continue
            body = recipe.make(answers, about).to_csv(index=False, lineterminator="\n").encode()
            written[path.name] = Written(
                sha256=hashlib.sha256(body).hexdigest(), queries=list(recipe.queries)
            )
            if found and written[path.name].sha256 == record.files[path.name].sha256:
                outcomes[name] = "unchanged"
            else:
                outcomes[name], files[path.name] = "revised" if found else "new", body
        if files or answers.downloads:
            record = Record(
                profile=profile,
                publisher=answers.catalogue.publisher,
                files=record.files | written,
                downloads=record.downloads + answers.downloads,
            )
            files |= {f"{records.FOLDER}/{name}": body for name, body in answers.replies.items()}
            files[f"{records.FOLDER}/{records.FILE}"] = record.model_dump_json(indent=2).encode()
            _store(inputs, year, profile, files)
    sources = {Path(file).stem: [answers.used[name] for name in one.queries] for file, one in written.items()}
    return Fetched(outcomes, sources, answers.notes)


def years_to_refresh(inputs: Path, url: str | None = None) -> dict[int, str]:
    """Each year that was fetched before, and any later one that has been published, with its profile."""
    years = {year: name for year in years_in(inputs) if (name := read_record(inputs / str(year)).profile)}
    if not years:
        return {}
    last = max(years)
    with _answers(find_source(years[last], inputs), last, inputs, url) as answers:
        return years | {year: years[last] for year in answers.years("supply") if year > max(years_in(inputs))}


def base_url(given: str | None, connection: Connection, catalogue: Catalogue) -> str:
    return given or os.environ.get(URL_VARIABLE) or connection.url or catalogue.url


@contextmanager
def _answers(source: Path, year: int, inputs: Path, url: str | None) -> Iterator[Answers]:
    catalogue, connection, folder = (
        read_catalogue(source),
        read_section(Connection, inputs),
        inputs / str(year),
    )
    with closing(Client(base_url(url, connection, catalogue), connection, catalogue.cell_limit)) as client:
        yield Answers(client, catalogue, year, read_record(folder), folder / records.FOLDER)


def _require_same_country(source: Path, inputs: Path, year: int) -> None:
    if not (settings := inputs / "dea.toml").exists():
        return
    own, wanted = (read_about(profile).country for profile in (profile_folder(inputs), source))
    if own != wanted:
        raise InputError(f"{settings}: is for {own}, not {wanted}. Fetch into another folder.")
    flat = read_general(inputs).year
    if flat not in (None, year) and not any(inputs.glob("[0-9]" * 4)):
        raise InputError(
            f"{settings}: its tables would pass for {year}'s. Move them to {inputs / str(flat)}."
        )


def _is_as_fetched(path: Path, record: Record) -> bool:
    ours = record.files.get(path.name)
    return ours is not None and not path.is_symlink() and file_hash(path) == ours.sha256


@contextmanager
def _only_writer(inputs: Path, year_folder: Path) -> Iterator[None]:
    """Waits for other fetches, and undoes what a killed one left. A new folder needs neither."""
    if not inputs.exists():
        yield
        return
    with FileLock(inputs / ".fetch.lock"):
        folder = year_folder.resolve()
        if (set_aside := folder.with_name(f".old-{folder.name}")).exists() and not folder.exists():
            set_aside.rename(folder)
        for draft in folder.parent.glob(f".tmp-????????-{folder.name}"):
            remove(draft)
        yield


def _store(inputs: Path, year: int, profile: str, files: dict[str, bytes]) -> None:
    if not inputs.exists():
        with replacing(inputs) as draft:
            draft.mkdir()
            _store(draft, year, profile, files)
            if inputs.exists():
                raise InputError(f"{inputs}: was made by something else meanwhile. Fetch again.")
        return
    if not (inputs / "dea.toml").exists():
        with replacing(inputs / "dea.toml") as draft:
            draft.write_text(f"profile = {json.dumps(profile, ensure_ascii=False)}\n", encoding="utf-8")
    folder = (inputs / str(year)).resolve()
    with replacing(folder) as draft:
        if folder.exists():
            shutil.copytree(folder, draft, symlinks=True, copy_function=link_or_copy)
        for name, body in files.items():
            # A new file, since the old one's bytes are shared with the folder that is still in use.
            with replacing(draft / name) as file:
                file.write_bytes(body)
