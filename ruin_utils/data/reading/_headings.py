"""What a column's heading says about it, in English or French.

A few German, Spanish, Italian and Dutch words are known too. A heading is compared
word by word, without case or accents, so ``UltimateCost`` and ``COÛT (€)`` both count.
"""

import enum
import re
import unicodedata
from functools import lru_cache

from ruin_utils.data.reading._amounts import CURRENCIES


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_AMOUNT = _set(
    "amount amounts amt loss losses cost costs size sizes severity paid payment "
    "payments payout incurred ultimate reserve reserves outstanding indemnity damage "
    "damages settlement value total gross net montant montants mnt cout couts charge "
    "charges perte pertes paye regle reglement reglements paiement indemnite "
    "indemnisation provision dommage dommages valeur somme brut betrag schadenhohe "
    "schadenbetrag importe importo bedrag"
) | set(CURRENCIES)
# These name an amount alone, but not in "vehicle value" or "engine size".
_VAGUE = _set("value valeur size sizes total gross net brut somme") | set(CURRENCIES)
_CLAIM = _set("claim claims sinistre sinistres of in du de des en the")
_LABEL = _set(
    "id no n nr num numero number nb nbr nombre count ref reference code zip postcode "
    "postal index rownames row ligne unnamed key policy police contrat contract "
    "dossier age centre center phone telephone type category categorie class status "
    "statut departement identifiant"
)
_OTHER_MONEY = _set(
    "premium premiums prime primes cotisation deductible franchise limit plafond "
    "exposure exposition ratio rate taux"
)
# Money that goes with a claim, but is seldom the whole of it.
_PART = _set(
    "reserve reserves outstanding provision provisions ibnr recovery recoveries "
    "recovered salvage subrogation recours fee fees expense expenses alae frais "
    "honoraires commission tax vat tva excess retention ceded reinsurance reassurance "
    "cumulative cumul cumule running average avg mean moyen"
)
# What follows only qualifies: "Loss (no VAT)", "Paid net of deductible".
_QUALIFIER = re.compile(
    r"(?<=\w) ?[(\[]|(?:(?<=net)|(?<=gross)|(?<=brut))[ _](?:of|de)[ _]|(?<=\w)[ _]"
    r"(?:at|after|before|above|less|excl(?:uding)?|incl(?:uding)?|hors|apr[eè]s)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_INSURED = _set("insured assure assuree")
_DATE = _set(
    "date dates dt datetime timestamp day jour datum fecha occurred occurrence "
    "survenance when time schadendatum dol"
)
_YEAR = _set("year yr yy ay annee an exercice jahr")
_PERIOD = _YEAR | _set("years annees month mois quarter qtr trimestre period periode")
_OCCURRENCE = _set(
    "loss accident occurrence occurred incident event ay survenance sinistre evenement "
    "dol occur occurence occured occ acc accid surv"
)
_LATER = _set(
    "report reported reporting notified notification paid payment settled settlement "
    "closed close opened declaration reglement paiement cloture ouverture created "
    "entry entered posted posting transaction saisie comptable start end "
    "received receipt rep rept rpt notif decl "
    "lodged filed open fin final finalised finalized settle pay"
)
_UNRELATED = _set(
    "birth naissance inception effet expiry echeance export exported extraction built "
    "construction vehicle vehicule model development dob born effective expiration "
    "renewal valuation evaluation valued asof asat snapshot extract updated modified "
    "arrete inventaire purchase hire val eval dev refresh run"
)
_CURRENCY = _set("currency ccy devise monnaie")
_UNITS = _set(
    "k m mn keur meur million millions thousand thousands milliers yyyy yy mm dd aaaa "
    "jj unit units text"
)
_SECOND_LINES = _set("number no id ref date year amount paid incurred")
_PLAIN_AMOUNT = _AMOUNT | _CLAIM | _UNITS
# Headings run words together, as in ``dateofloss``. Most words of two letters would
# be found inside others by chance.
_JOINED = {
    word
    for word in _AMOUNT - set(CURRENCIES)
    | _CLAIM
    | _LABEL
    | _OTHER_MONEY
    | _PART
    | _DATE
    | _PERIOD
    | _OCCURRENCE
    | _LATER
    | _UNRELATED
    | _INSURED
    if len(word) > 2
} | _set("of to id no dt yr")
_CAMEL_HUMP = re.compile(  # of lossID, asOf and DOLDate, but not of DoB or kEUR
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z])(?=[A-Z][a-z]{2})"
)
_LONGEST_WORD = 30  # letters; a longer one is not taken apart


def fold(text: str) -> str:
    """Drop case, accents and extra spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
        text = "".join(sign for sign in text if not unicodedata.combining(sign))
    return " ".join(text.casefold().split())


@lru_cache(2**10)
def words(heading: str) -> frozenset[str]:
    found = re.findall(
        r"[^\W\d_]+|[€$£]", fold(_CAMEL_HUMP.sub(" ", heading)).replace("#", " no ")
    )
    spaced = " ".join(part for word in found for part in _parts(word) or [word])
    spaced = re.sub(r"\bto date|a ce jour", "", spaced)
    return frozenset(re.sub(r"\bas (at|of)\b", r"as\1", spaced).split())


def _parts(word: str) -> list[str]:
    """The known words that spell this one, or none."""
    if word in _JOINED or len(word) > _LONGEST_WORD:
        return [word]
    for cut in range(len(word) - 1, 1, -1):
        if word[:cut] in _JOINED and (rest := _parts(word[cut:])):
            return [word[:cut], *rest]
    return []


def names_only_year(heading: str) -> bool:
    """Tell ``Accident year`` from ``Years insured`` or ``Development year``."""
    found = words(heading)
    return bool(found & _YEAR) and found <= _YEAR | _CLAIM | _OCCURRENCE


def names_date(heading: str) -> bool:
    return bool(words(heading) & (_DATE | _PERIOD))


def names_amount(heading: str) -> bool:
    found = words(heading)
    qualified = found & {"claim", "claims", "sinistre"} or found <= _PLAIN_AMOUNT
    named = found & (_AMOUNT if qualified else _AMOUNT - _VAGUE)
    return bool(named) and not names_something_else(heading)


def names_claim(heading: str) -> bool:
    """Tell whether a heading is just ``Claim``, which may be a number or an amount."""
    return set() < words(heading) <= _CLAIM


def names_only_amount(heading: str) -> bool:
    """Tell ``Claim amount (EUR)`` from ``Cause of loss``."""
    return names_amount(heading) and words(heading) <= _PLAIN_AMOUNT


def names_only_date(heading: str) -> bool:
    found = words(heading)
    return "date" in found and found <= _DATE | _CLAIM | _OCCURRENCE | _UNITS


def names_something_else(heading: str) -> bool:
    """Tell whether a column of numbers holds labels, dates or other sums of money."""
    found = _main_words(heading)
    if found & _INSURED and not found & {"loss", "losses", "perte", "cout"}:
        return True
    if found & {"net", "gross"}:  # "Coût net franchise", but not "Gross premium"
        found -= {"deductible", "franchise", "limit", "plafond"}
    return bool(found & (_LABEL | _DATE | _PERIOD | _OTHER_MONEY))


def names_part(heading: str) -> bool:
    """Tell ``Recovery amount`` or ``Reserve`` from the cost of the whole claim."""
    return bool(_main_words(heading) & _PART)


def _main_words(heading: str) -> frozenset[str]:
    return words(_QUALIFIER.split(heading)[0])


def names_claim_number(heading: str) -> bool:
    found = words(heading)
    labels = {"id", "no", "n", "nr", "num", "numero", "number", "ref", "reference"}
    of_claim = found & {"claim", "sinistre"} and found <= _CLAIM | labels
    return bool(of_claim and found & labels)


def names_claim_count(heading: str) -> bool:
    """Tell ``Number of claims`` from ``Claim number``."""
    found = words(heading)
    counts = {"number", "no", "nb", "nbr", "nbre", "nombre"}
    plain = {"count", "nombre", "frequency", "freq", "frequence", "effectif"}
    if not found <= _CLAIM | counts | plain:
        return False
    if found & plain:
        return True
    leading = re.split(r"[\W_]", fold(heading))[0] in counts - {"no"}
    return bool(found & {"claims", "sinistres"}) and (leading or "of" in found)


def continues_heading(cell: str) -> bool:
    """Tell whether a cell can be a heading's second line, as in ``Loss`` / ``date``."""
    return names_units(cell) or fold(cell).rstrip(".") in _SECOND_LINES


def names_currency(heading: str) -> bool:
    return bool(words(heading) & _CURRENCY)


def names_units(cell: str) -> bool:
    """Tell whether a cell under a heading is a unit or a rule, as in ``[k€]``."""
    if re.search(r"\d", cell.replace("000", "")) or "?" in cell:
        return False
    return words(cell) <= _UNITS | {"in", "en"} | set(CURRENCIES)


class DateRank(enum.IntEnum):
    """How well a column of dates can stand for the day of the loss."""

    UNRELATED = 0  # birth, valuation, the policy's start
    LATER = 1  # report, payment; or the underwriting year
    PLAIN = 2
    LOSS = 3


def date_rank(heading: str) -> DateRank:
    found = words(heading)
    if found & _OCCURRENCE - {"sinistre"}:  # "Loss year, as at 2024" is still the loss
        found -= {"asat", "asof"}
    of_policy = found & {"policy", "police", "underwriting", "souscription"}
    if found & _UNRELATED or (of_policy and not found & _PERIOD):
        return DateRank.UNRELATED
    if found & _LATER or of_policy:
        return DateRank.LATER
    return DateRank.LOSS if found & _OCCURRENCE else DateRank.PLAIN
