"""The public tables of an inputs folder."""

from dea_pipeline.tables.schema import Column, Schema


def _region(name: str = "region", description: str = "Code or name.", *aliases: str) -> Column:
    return Column(name, "text", description, aliases=aliases)


def _count(name: str, description: str, required: bool = True) -> Column:
    return Column(name, "number", description, required=required, minimum=0)


def _by_region(name: str, description: str, *value_aliases: str) -> Schema:
    columns = (
        _region("region", "Code or name.", "area", "municipality"),
        Column("period", "period", "The one nearest the year is used.", required=False, aliases=("year",)),
        Column("value", "number", description, blank_ok=True, minimum=0, aliases=value_aliases),
    )
    return Schema(
        name, f"{description} Tidy, or as a statistics bank exports it.", columns, ("region", "period")
    )


REGIONS = Schema(
    "regions",
    "The regions. Needed unless the profile has them.",
    (
        Column("region", "text", "Code."),
        Column("name", "text", "Name."),
        Column("lon", "number", "Degrees east of its centre.", blank_ok=True, minimum=-180, maximum=180),
        Column("lat", "number", "Degrees north of its centre.", blank_ok=True, minimum=-90, maximum=90),
        Column("aliases", "text", "Other names, separated by `|`.", required=False, blank_ok=True),
        Column("population", "number", "Used if no other table gives it.", False, True, minimum=0),
    ),
    key=("region",),
)

IO_TABLE = Schema(
    "io_table",
    "The national input-output table: a publisher's workbook that the profile knows, or this tidy layout.",
    (
        Column(
            "row_kind",
            "text",
            "domestic, imports, product_taxes, other_taxes, compensation or surplus; "
            "optionally output, employees and self_employed.",
        ),
        Column("row", "text", "The supplying industry, for domestic rows.", blank_ok=True),
        Column(
            "column_kind",
            "text",
            "industry, households, government, capital or exports; optionally residents_abroad, and "
            "visitors (negative: their spending is inside households). Those two go on imports rows.",
        ),
        Column("column", "text", "The using industry, or the households' category.", blank_ok=True),
        Column("value", "number", "In whole currency units at basic prices, or persons."),
    ),
    key=("row_kind", "row", "column_kind", "column"),
)

RESIDENTS = Schema(
    "residents",
    "People by where they live and what they do. This or `employment` is needed.",
    (
        _region(),
        Column("activity", "text", "An industry, a group of industries, or a non-working status."),
        _count("persons", "Number of people."),
        _count("self_employed", "How many of them are self-employed.", required=False),
    ),
    key=("region", "activity"),
)

EMPLOYMENT = Schema(
    "employment",
    "Jobs by workplace. Without it, residents are sent to work through `commuting`.",
    (
        _region(),
        Column("industry", "text", "An industry or a group of industries."),
        _count("jobs", "Number of jobs."),
        _count("pay", "Total pay.", required=False),
    ),
    key=("region", "industry"),
)

LOCAL_WORKERS = Schema(
    "local_workers",
    "How many of the jobs in `employment` are held by the region's own residents. Used without `commuting`.",
    (_region(), Column("industry", "text", "As in `employment`."), _count("jobs", "Number of jobs.")),
    key=("region", "industry"),
)

COMMUTING = Schema(
    "commuting",
    "Workers by home and workplace. Without it, a gravity model stands in.",
    (
        _region("residence", "Home region."),
        _region("workplace", "Workplace region."),
        _count("employed", "Number of workers."),
        Column("industry", "text", "An industry or a group of industries.", required=False),
    ),
    key=("residence", "workplace", "industry"),
)

NATIONAL_TOTALS = Schema(
    "national_totals",
    "Sector-account items. Without them, the nearest year's are scaled, or else the profile's.",
    (
        Column("flow", "text", "A name from the flow catalogue."),
        Column("value", "number", "In whole currency units."),
    ),
    key=("flow",),
)

INCOME = _by_region("income", "Mean disposable income per person.", "income", "disposable_income")
POPULATION = _by_region("population", "Residents of all ages.", "population", "persons")

DISTANCES = Schema(
    "distances",
    "Distances between regions, in one direction or both. Without it, great-circle distances.",
    (_region("origin"), _region("destination"), _count("km", "Distance.")),
    key=("origin", "destination"),
)
