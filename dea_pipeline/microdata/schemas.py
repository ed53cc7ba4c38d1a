"""The confidential tables, and the concordances that go with them."""

from dea_pipeline.tables.schema import Column, Schema


def _text(name: str, description: str, *aliases: str, required: bool = False) -> Column:
    return Column(name, "text", description, required=required, blank_ok=True, aliases=aliases)


def _number(name: str, description: str, *aliases: str, required: bool = False) -> Column:
    return Column(name, "number", description, required=required, blank_ok=True, aliases=aliases)


SERVICES = ("education_used", "health_care_used", "social_care_used")
"""Children's use of these goes to the adults of their household."""

AMOUNTS = (
    _number("mixed_income", "Income from self-employment.", "business_income", "self_employment_income"),
    _number("dividends", "Dividends received.", "dividend_income"),
    _number("imputed_rent", "Rental value of an owner-occupied home.", "housing_surplus"),
    _number("rent", "Rent paid.", "rent_paid"),
    _number("income_tax", "Taxes on income and wealth.", "consumer_non_product_taxes", "taxes", "tax"),
    _number(
        "contributions",
        "Social contributions, those to pensions included.",
        "consumer_social_contributions",
        "social_contributions",
    ),
    _number("benefits", "All benefits, stipends and pension payouts included.", "social_benefits"),
    _number("pension_contributions", "Paid into pension schemes."),
    _number("pension_payouts", "Paid out of pension schemes."),
    _number("pension_wealth", "Pension savings, or accumulated contributions."),
    _number("interest_paid", "Interest on all debts.", "consumer_interest_paid", "interest_expenses"),
    _number("interest_received", "Interest income.", "consumer_interest_received", "interest_income"),
    _number("vehicle_purchases", "Spending on vehicles."),
    _number("water_and_waste", "Spending on water and waste."),
    _number("education_used", "The cost of the public education received."),
    _number("health_care_used", "The cost of the public health care received."),
    _number("social_care_used", "The cost of the public care and social services received."),
)

PERSONS = Schema(
    "persons",
    "Confidential. One row for each resident.",
    (
        _text("person", "Any id.", "person_id", required=True),
        _text("region", "Home at the start of the year.", required=True),
        _number("age", "In years.", required=True),
        _number("stipend", "A student's stipend, or yes or no.", "student_grant", "student"),
        _number(
            "unemployment_benefits",
            "Unemployment or cash benefits, or yes or no.",
            "unemployment_benefit",
            "unemployed",
        ),
        _text("industry", "The cell of someone without a paid job in `jobs`, in place of the rules."),
        _text("business_region", "Where a self-employed person's business is."),
        _text("business_industry", "Its industry, if not the person's own."),
        _text("bank_region", "The region of the branch that receives the person's interest."),
        _text("household", "Any id that children share with their adults.", "household_id"),
        _number("weight", "The people that the row stands for, in a sample. Default 1."),
        *AMOUNTS,
    ),
)

JOBS = Schema(
    "jobs",
    "Confidential. Any number of rows for each person.",
    (
        _text("person", "As in `persons`.", "person_id", required=True),
        _text("workplace_region", "The establishment's region.", "workplace", required=True),
        _text("industry", "An industry's code or name, or a NACE code.", "nace", required=True),
        _number("pay", "Compensation, with the employer's contributions.", required=True),
        _text("establishment", "Any id. Without it, establishments cannot be counted.", "establishment_id"),
        _text("government_owned", "Yes or no."),
    ),
)

CUSTOMERS = Schema(
    "customers",
    "Confidential. The bank's adult customers who have their main account there.",
    (
        _text("customer", "Any id.", "customer_id", required=True),
        _text("region", "Home.", required=True),
        _text("industry", "An industry's code or name, a status or a NACE code.", required=True),
        _text("month", "The row holds from this month until the customer's next row."),
    ),
)

TRANSACTIONS = Schema(
    "transactions",
    "Confidential. Payments, and refunds as negative amounts.",
    (
        _text("customer", "As in `customers`.", "customer_id", required=True),
        _text("date", "The day, with or without a time.", required=True),
        _number("amount", "With product taxes.", required=True),
        _text("channel", "Card, mobile, bill or cash. Default card."),
        _text("merchant_country", "Code or name."),
        _text("merchant_region", "Code or name."),
        _text("merchant_postcode", "Used where there is no region. Needs the `postcodes` table."),
        _text("mcc", "Merchant category code.", required=True),
        _text("online", "Yes or no. Default no."),
    ),
)

MERCHANTS = Schema(
    "merchants",
    "Confidential. One row for each merchant, for the crosswalk from NACE codes to industries.",
    (
        _text("nace", "Its code in the business register.", required=True),
        _text("mcc", "Its merchant category code.", required=True),
    ),
)

POSTCODES = Schema(
    "postcodes",
    "The region of each postcode. One that spans several regions is shared among its rows.",
    (
        Column("postcode", "text", "Code.", aliases=("zipcode", "zip", "postal_code")),
        Column("region", "text", "Code or name.", aliases=("province_code",)),
        Column("weight", "number", "The row's weight within its postcode. Default 1.", False, minimum=0),
    ),
)

MERCHANT_CATEGORIES = Schema(
    "merchant_categories",
    "The industry of each merchant category. Later rows win, and the user's come after the profile's.",
    (
        Column("codes", "text", "Codes and ranges such as 5811-5814, separated by spaces.", aliases=("mcc",)),
        _text("industry", "Empty for the last three treatments.", required=True),
        _text("treatment", "Empty, `place_bound`, `vehicles`, `cash`, `replaced` or `no_spending`."),
    ),
)

BUSINESS_CODES = Schema(
    "business_codes",
    "Refines the profile's concordance for NACE codes that are finer than the input-output table.",
    (
        Column("prefixes", "text", "Beginnings of codes, separated by spaces. The longest that fits wins."),
        Column("industry", "text", "A code from `industries`."),
    ),
)

INPUT_TABLES = (PERSONS, JOBS, CUSTOMERS, TRANSACTIONS, MERCHANTS, POSTCODES, MERCHANT_CATEGORIES)
