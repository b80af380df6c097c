"""swapdesign verify"""

from typing import Annotated

import swapdesign
from swapdesign.cli import options as o
from swapdesign.cli import output
from swapdesign.errors import VerificationError
from swapdesign.wording import count


def verify(
    design: o.DesignPath,
    units: Annotated[
        str | None,
        o.argument("The table that was assigned, to check against the record.", "UNITS"),
    ] = None,
    fingerprint: Annotated[
        str | None, o.option("The fingerprint that you registered.", "HEX")
    ] = None,
    json: o.Json = False,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
) -> None:
    """Check a record's hashes, and replay its draw from the seed.

    Exits 3, naming what differs, if anything does. Only a fingerprint that was kept elsewhere can
    show that the whole record was not drawn again.

    \b
    Examples:
      swapdesign verify trial
      swapdesign verify trial units.csv --fingerprint "$(cat registered.txt)"
    """
    keywords = o.keywords(locals(), "design", "units")
    try:
        result = swapdesign.verify(design, units, **keywords)
    except VerificationError as error:
        if json:
            failed = swapdesign.Verification(False, None, None, None, [], error.problems, [])
            output.print_json(failed.to_dict())
        for problem in error.problems:
            output.tell(problem, "error")
        raise VerificationError(f"{design} failed verification.") from None
    output.warn(result.warnings)
    if json:
        output.print_json(result.to_dict())
        return
    batches = f" in {count(result.batches, 'batch', 'batches')}" if result.batches else ""
    output.print_facts(
        f"Verified {design}: {count(result.n or 0, 'unit')}{batches}.",
        [("ok", check) for check in result.checks],
    )
    output.print_facts(f"Fingerprint: {result.fingerprint}", [])
